// Package randommodels_test holds the filters to an independent answer on seeded random models. The conformance tests
// keep to mild problems, so that every method can meet them. These have wide angles, jumps, named noise of every law,
// and noise that vanishes at some steps or states.
//
// A formula is drawn together with a Go function that evaluates it (term_test.go), and so is a model (model_test.go).
// The answer comes from weighing whole paths by their likelihood (paths_test.go), and shares no code with the product.
// To try more models, or to see one:
//
//	go test ./engine/internal/randommodels -models 500
//	go test ./engine/internal/randommodels -models 500 -run Posterior/model_17$ -v
package randommodels_test
