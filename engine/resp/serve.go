package resp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/budget"
	"github.com/freshet-cache/freshet/engine/resp/internal/command"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

const (
	// maxRefusals is how many surplus connections are told why at a time. Others are just closed.
	maxRefusals = 16
	// Clients recognise this text.
	refusal = "-ERR max number of clients reached\r\n"

	acceptPause = 100 * time.Millisecond
)

type server struct {
	opts              Options
	commands          *command.Service
	budget            *budget.Budget
	member, stranger  protocol.Limits
	serving, refusing chan struct{} // semaphores
	connections       sync.WaitGroup
}

// Serve answers Redis clients on listener until ctx ends, and then returns nil.
// It returns an error at once if opts are not valid, and later if the listener
// fails. Whenever it returns, the listener and all connections are closed and its
// goroutines have ended. The store stays open.
func Serve(ctx context.Context, listener net.Listener, store *engine.Store, opts Options) error {
	if listener == nil {
		return errors.New("resp: the listener is nil; get one from net.Listen")
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer closeWith(ctx, listener)()
	if store == nil {
		return errors.New("resp: the store is nil; get one from engine.Open or Client.Engine")
	}
	if err := opts.complete(listener.Addr()); err != nil {
		return err
	}
	s := newServer(ctx, store, opts)
	err := s.accept(ctx, listener)
	cancel()
	s.connections.Wait()
	s.commands.Wait()
	return err
}

func newServer(ctx context.Context, store *engine.Store, opts Options) *server {
	s := &server{
		opts:   opts,
		budget: budget.New(int64(opts.MaxBufferBytes)),
		member: protocol.Limits{
			Bytes: opts.MaxRequestBytes, BytesHint: "(Options.MaxRequestBytes)",
			Arguments: opts.MaxArguments, ArgumentsHint: "(Options.MaxArguments)",
		},
		stranger: protocol.Limits{
			Bytes: strangerBytes, BytesHint: "before AUTH",
			Arguments: strangerArguments, ArgumentsHint: "before AUTH",
		},
		serving:  make(chan struct{}, opts.MaxConnections),
		refusing: make(chan struct{}, maxRefusals),
	}
	s.commands = command.NewService(ctx, store, command.Config{
		Password: opts.Password, ReadOnly: opts.ReadOnly, MaxConnections: opts.MaxConnections,
		Limits: s.member, Budget: s.budget, SlowThreshold: opts.SlowThreshold, Logger: opts.Logger,
	})
	return s
}

func (s *server) accept(ctx context.Context, listener net.Listener) error {
	for failing := false; ; {
		socket, err := listener.Accept()
		switch {
		case err == nil:
			s.admit(ctx, socket)
		case ctx.Err() != nil:
			return nil //nolint:nilerr // the end of ctx has closed the listener
		case !isPassing(err):
			return fmt.Errorf("resp: accepting a connection: %w", err)
		default:
			if !failing {
				s.opts.Logger.Warn("resp: cannot accept connections for now", "error", err)
			}
			select {
			case <-ctx.Done():
			case <-time.After(acceptPause):
			}
		}
		failing = err != nil
	}
}

// isPassing recognises such failures as a lack of file descriptors.
func isPassing(err error) bool {
	var passing interface{ Temporary() bool }
	return errors.As(err, &passing) && passing.Temporary()
}

func (s *server) admit(ctx context.Context, socket net.Conn) {
	if s.start(ctx, s.serving, socket, s.converse) {
		return
	}
	s.commands.CountRefusal()
	if !s.start(ctx, s.refusing, socket, refuse) {
		_ = socket.Close()
	}
}

// start runs handle in a goroutine if there is a free slot.
func (s *server) start(ctx context.Context, slots chan struct{}, socket net.Conn, handle func(net.Conn)) bool {
	select {
	case slots <- struct{}{}:
	default:
		return false
	}
	s.connections.Go(func() {
		defer func() { <-slots }()
		defer closeWith(ctx, socket)()
		handle(socket)
	})
	return true
}

func refuse(socket net.Conn) {
	_ = socket.SetDeadline(time.Now().Add(lingerTime))
	if _, err := socket.Write([]byte(refusal)); err == nil {
		linger(socket)
	}
}

// closeWith closes c when ctx ends or finish is called, which waits for that.
func closeWith(ctx context.Context, c io.Closer) (finish func()) {
	closed := make(chan struct{})
	closeNow := func() {
		defer close(closed)
		_ = c.Close()
	}
	stop := context.AfterFunc(ctx, closeNow)
	return func() {
		if stop() {
			closeNow()
		}
		<-closed
	}
}
