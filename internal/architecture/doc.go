// Package architecture has no code. Its tests hold the module to its shape: the order of imports, and the names
// that it exports.
package architecture
