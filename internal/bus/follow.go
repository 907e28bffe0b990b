package bus

import (
	"context"
	"fmt"
	"iter"
	"sync"
	"time"

	"github.com/topowatch/topowatch/publish"
)

// News is an update, an alarm, or trouble that does not end the reading.
type News struct {
	Update  *publish.Update
	Alarm   *publish.Alarm
	Trouble error

	stored time.Time
}

// News decodes what a reader of updates or alarms delivers, until ctx ends. It then closes the reader.
func (r *Reader) News(ctx context.Context) iter.Seq[News] {
	return func(yield func(News) bool) {
		defer r.Close()
		for {
			if news := r.nextNews(ctx); ctx.Err() != nil || !yield(news) {
				return
			}
		}
	}
}

func (r *Reader) nextNews(ctx context.Context) (news News) {
	msg, err := r.Next(ctx)
	if err != nil {
		_ = Sleep(ctx, time.Second) // The caller looks at the context.
		return News{Trouble: fmt.Errorf("%w; trying again", err)}
	}
	if news.stored = msg.Stored; r.stream == publish.AlarmsStream {
		news.Alarm, err = msg.Alarm()
	} else {
		news.Update, err = msg.Update()
	}
	if err != nil {
		news.Trouble = fmt.Errorf("skipped message %d on %q: %w", msg.Sequence, msg.Subject, err)
	}
	return news
}

// Follow gives the updates of one network, or of all if network is empty, and
// each alarm ahead of the update that lists it. If that update comes first, the
// alarm does not come again. If stored is set, it begins with what the streams hold.
func (b *Bus) Follow(ctx context.Context, network string, stored bool) (iter.Seq[News], error) {
	updates, err := b.ReadUpdates(ctx, network, stored)
	if err != nil {
		return nil, err
	}
	readers := []*Reader{updates}
	// Updates do without the alarms' stream, which older workers do not create and older permissions do not cover.
	alarms, noAlarms := b.ReadAlarms(ctx, network, firstIf(stored))
	if noAlarms == nil {
		readers = append(readers, alarms)
	}
	return func(yield func(News) bool) {
		if noAlarms != nil && !yield(News{Trouble: fmt.Errorf("alarms come only with their updates: %w", noAlarms)}) {
			return
		}
		seen := newestUpdates{}
		for updates.hasBacklog(ctx) {
			if news := updates.nextNews(ctx); ctx.Err() != nil || seen.admit(news) && !yield(news) {
				updates.Close()
				return
			}
		}
		for news := range interleave(ctx, readers) {
			if seen.admit(news) && !yield(news) {
				return
			}
		}
	}, nil
}

// newestUpdates holds, for each network, how far its updates have come.
type newestUpdates map[string]struct {
	run      string
	position int64
	stored   time.Time
}

// admit reports false for an alarm that an update has passed.
func (n newestUpdates) admit(news News) bool {
	if u := news.Update; u != nil {
		newest := n[u.Network]
		newest.run, newest.position, newest.stored = u.Window.Run, u.Window.Position, news.stored
		n[u.Network] = newest
	}
	if news.Alarm == nil {
		return true
	}
	newest := n[news.Alarm.Network]
	if news.Alarm.Run == newest.run {
		return news.Alarm.Position > newest.position
	}
	return news.stored.After(newest.stored)
}

func interleave(ctx context.Context, readers []*Reader) iter.Seq[News] {
	return func(yield func(News) bool) {
		ctx, cancel := context.WithCancel(ctx)
		var reading sync.WaitGroup
		defer reading.Wait()
		defer cancel()
		merged := make(chan News)
		for _, r := range readers {
			reading.Go(func() {
				for news := range r.News(ctx) {
					select {
					case merged <- news:
					case <-ctx.Done():
					}
				}
			})
		}
		for {
			select {
			case <-ctx.Done():
				return
			case news := <-merged:
				if !yield(news) {
					return
				}
			}
		}
	}
}
