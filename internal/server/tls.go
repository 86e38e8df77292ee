package server

import "crypto/tls"

// tlsConfig returns the public listener's TLS configuration.
// The certificate and StrictTLS are read at each handshake, so both can change while the server runs.
func (s *Server) tlsConfig() *tls.Config {
	standard := &tls.Config{
		MinVersion:     tls.VersionTLS12,
		NextProtos:     []string{"h2", "http/1.1"},
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.TLS.Certificate(), nil },
	}
	strict := standard.Clone()
	// What BCP 195 recommends for TLS 1.2 (RFC 9325, section 4.2). TLS 1.3 is not affected.
	strict.CipherSuites = []uint16{
		tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
		tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
	}
	standard.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) {
		if s.StrictTLS != nil && s.StrictTLS() {
			return strict, nil
		}
		return nil, nil
	}
	return standard
}
