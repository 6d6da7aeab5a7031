// Package docs holds the page of the manual that is built into the command.
package docs

import _ "embed"

// Recipes is recipes.md. Its scenarios are among the built-in studies of package configs.
//
//go:embed recipes.md
var Recipes string
