package server

import (
	"context"
	"net/http"
	"sync"
	"time"
)

// slowStartupInterval is how often a warning is logged while startup has not finished.
const slowStartupInterval = 5 * time.Second

// adminServer is the HTTP server of the admin listener. It can start before the provider does.
type adminServer struct {
	once sync.Once
	http *http.Server
	// failed receives the error of either listener when it stops. Its buffer holds both, so that neither sender blocks.
	failed chan error
}

// serveAdmin starts serving the admin listener, unless that has been done already.
func (s *Server) serveAdmin(ctx context.Context) {
	s.admin.once.Do(func() {
		s.admin.http = New(s.adminRoutes(ctx), s.Log)
		s.admin.failed = make(chan error, 2)
		go func() { s.admin.failed <- s.admin.http.Serve(s.Admin) }()
	})
}

// Start serves the admin listener and runs prepare, which must set Public, Provider and Ready. If it succeeds, call Run next.
//
// While prepare runs, the admin listener says that the process is alive but not ready. prepare
// calls report to say which step it has reached, and that text is shown by /readyz and in the log.
func (s *Server) Start(ctx context.Context, prepare func(report func(step string)) error) error {
	s.startupStep.Store(new("waiting for the database, which another process may be migrating"))
	s.serveAdmin(ctx)

	warnCtx, stopWarning := context.WithCancel(ctx)
	var warner sync.WaitGroup
	warner.Go(func() { s.warnOfSlowStartup(warnCtx) })
	err := prepare(func(step string) {
		previous := s.startupStep.Swap(&step)
		if *previous != step {
			s.Log.Info("not ready yet", "reason", step)
		}
	})
	stopWarning()
	warner.Wait()
	if err != nil {
		s.admin.http.Close()
	}
	return err
}

// warnOfSlowStartup logs the current startup step at intervals, until ctx is done.
func (s *Server) warnOfSlowStartup(ctx context.Context) {
	began := time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(slowStartupInterval):
			waited := time.Since(began).Round(time.Second)
			s.Log.Warn("still not ready", "reason", *s.startupStep.Load(), "waited", waited.String())
		}
	}
}
