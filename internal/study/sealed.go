package study

// Sealed is a study as other modules hold it. They can pass it on, but only this module can look inside, so no
// field of a Study is promised to them.
type Sealed struct{ study *Study }

// Seal hides a study.
func Seal(s *Study) *Sealed { return &Sealed{s} }

// Unseal is the study inside, or nil if sealed is.
func Unseal(sealed *Sealed) *Study {
	if sealed == nil {
		return nil
	}
	return sealed.study
}
