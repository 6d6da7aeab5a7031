package study

// Compiled is how many sound models the study has compiled.
func (s *Study) Compiled() int { return s.models.compiled }

// WithoutCache is a copy that compiles every model afresh.
func (s *Study) WithoutCache() *Study {
	afresh := *s
	afresh.models = nil
	return &afresh
}
