package op

import (
	"fmt"
	"net/http"

	"portvakt/internal/config"
)

// upstreamDocument serves what an eID service fetches from us, such as the public keys that we use as its client.
func (p *Provider) upstreamDocument(w http.ResponseWriter, r *http.Request) error {
	method := p.upstreamMethod(r.PathValue("upstream"))
	if method.Publisher == nil {
		http.NotFound(w, r)
		return nil
	}
	if err := method.Files.Err(); err != nil {
		// The service might keep a document that lacks a key.
		return fmt.Errorf("making a document for an upstream: %w", err)
	}
	document, err := method.Publisher.Publish(r.Context(), "/"+r.PathValue("path"))
	if err != nil {
		return fmt.Errorf("making a document for an upstream: %w", err)
	}
	if document == nil {
		http.NotFound(w, r)
		return nil
	}
	w.Header().Set("Content-Type", document.ContentType)
	w.Write(document.Body)
	return nil
}

// upstreamMethod returns any one method of the named upstream, or the zero Method if it has none. It is for the fields
// that all methods of an upstream share.
func (p *Provider) upstreamMethod(upstreamName string) config.Method {
	for _, method := range p.config.Methods {
		if method.Upstream == upstreamName {
			return *method
		}
	}
	return config.Method{}
}
