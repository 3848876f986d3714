package command

// Each of these takes the results of a call of the engine, and replies unless it failed.

func (s *Session) ok(err error) error {
	if err == nil {
		s.out.Status("OK")
	}
	return err
}

func (s *Session) integer(n int64, err error) error {
	if err == nil {
		s.out.Int(n)
	}
	return err
}

func (s *Session) count(n int, err error) error { return s.integer(int64(n), err) }

func (s *Session) flag(on bool, err error) error {
	if on {
		return s.integer(1, err)
	}
	return s.integer(0, err)
}

func (s *Session) null() error {
	s.out.Null()
	return nil
}

func (s *Session) optional(text string, found bool, err error) error {
	return replyIfFound(s, s.out.String, text, found, err)
}

func (s *Session) score(score float64, found bool, err error) error {
	return replyIfFound(s, s.out.Float, score, found, err)
}

func (s *Session) rank(rank int, found bool, err error) error {
	return replyIfFound(s, s.out.Int, int64(rank), found, err)
}

func replyIfFound[T any](s *Session, reply func(T), value T, found bool, err error) error {
	switch {
	case err != nil:
		return err
	case !found:
		return s.null()
	}
	reply(value)
	return nil
}

func (s *Session) array(texts []string, err error) error {
	if err == nil {
		s.out.Array(len(texts))
		s.out.Strings(texts...)
	}
	return err
}

func (s *Session) members(members []string, err error) error {
	if err == nil {
		s.out.Set(len(members))
		s.out.Strings(members...)
	}
	return err
}

// each replies with an array that has one element for each of args.
func (s *Session) each(args []string, reply func(arg string) error) error {
	s.out.Array(len(args))
	for _, arg := range args {
		if err := reply(arg); err != nil || s.out.Err() != nil {
			return err
		}
	}
	return nil
}

func (s *Session) length(text string, _ bool, err error) error { return s.count(len(text), err) }
