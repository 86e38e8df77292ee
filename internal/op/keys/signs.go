package keys

// Signs reports whether the algorithm has an active key.
func (s *Set) Signs(algorithm string) bool { return s.signers[algorithm] != nil }
