package server

import (
	"context"
	"net/http"
	"sync"
	"time"
)

// remindEvery is how often a start that takes long is logged.
const remindEvery = 5 * time.Second

// admin is the admin listener's server, which can be up before the provider is.
type admin struct {
	once sync.Once
	http *http.Server
	// failed has room for the errors of both listeners.
	failed chan error
}

func (s *Server) serveAdmin(ctx context.Context) {
	s.admin.once.Do(func() {
		s.admin.http, s.admin.failed = New(s.adminRoutes(ctx), s.Log), make(chan error, 2)
		go func() { s.admin.failed <- s.admin.http.Serve(s.Admin) }()
	})
}

// Start runs prepare, which must set Public, Provider and Ready. Meanwhile the admin listener says that the process is
// alive and not ready, and both it and the log say what prepare last told. Unless it fails, call Run next.
func (s *Server) Start(ctx context.Context, prepare func(tell func(doing string)) error) error {
	s.starting.Store(new("waiting for the database, which another process may be migrating"))
	s.serveAdmin(ctx)

	reminding, stop := context.WithCancel(ctx)
	var reminder sync.WaitGroup
	reminder.Go(func() { s.remind(reminding) })
	err := prepare(func(doing string) {
		if *s.starting.Swap(&doing) != doing {
			s.Log.Info("not ready yet", "reason", doing)
		}
	})
	stop()
	reminder.Wait()
	if err != nil {
		s.admin.http.Close()
	}
	return err
}

func (s *Server) remind(ctx context.Context) {
	began := time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(remindEvery):
			s.Log.Warn("still not ready", "reason", *s.starting.Load(), "waited", time.Since(began).Round(time.Second).String())
		}
	}
}
