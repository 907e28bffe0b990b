//go:build browser

package page_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "save screenshots in this folder")

const patience = 30 * time.Second

// tab drives a headless Chromium, and fails its test on any exception or breach of the page's policy.
type tab struct {
	*testing.T
	ctx context.Context
}

func openTab(t *testing.T, address string) tab {
	options := []chromedp.ExecAllocatorOption{chromedp.Headless, chromedp.DisableGPU, chromedp.NoFirstRun}
	for _, name := range []string{"disable-quic", "disable-background-networking", "disable-component-update", "disable-sync"} {
		options = append(options, chromedp.Flag(name, true))
	}
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	messages, drained := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(drained)
		for m, err := range messages {
			if err == nil && (m.IsException() || m.Type == chromedp.ConsoleError && m.Source != "network") {
				t.Errorf("console: %s", m)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		<-drained
	})
	b := tab{t, ctx}
	b.do(chromedp.EmulateViewport(1360, 860), chromedp.Navigate(address))
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

// eval gives the value of a JavaScript expression as text. In it, all(selector) is an array of elements.
func (b tab) eval(expression string) string {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](
		"((all) => String("+expression+"))((selector) => [...document.querySelectorAll(selector)])"))
	if err != nil {
		b.Fatal(err)
	}
	return value
}

// await waits until the expression's value satisfies the condition.
func (b tab) await(expression, want string, satisfied func(got, want string) bool) {
	b.Helper()
	for deadline := time.Now().Add(patience); !satisfied(b.eval(expression), want); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("%s is %q, want %q", expression, b.eval(expression), want)
		}
	}
}

func (b tab) expect(expression, want string) {
	b.Helper()
	b.await(expression, want, func(got, want string) bool { return got == want })
}

func (b tab) expectCount(selector string, want int) {
	b.Helper()
	b.expect(fmt.Sprintf("all(%q).length", selector), fmt.Sprint(want))
}

// expectText looks at visible elements only.
func (b tab) expectText(selector, want string) {
	b.Helper()
	b.await(fmt.Sprintf("all(%q).filter((e) => e.checkVisibility()).map((e) => e.textContent)", selector), want, strings.Contains)
}

func (b tab) press(selector, keys string) {
	b.Helper()
	b.do(chromedp.Focus(chromedp.CSS(selector)), chromedp.KeyEvent(keys))
}

func (b tab) click(selector string) {
	b.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

func (b tab) prefer(scheme string) {
	b.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
		b.Fatal(err)
	}
}

func (b tab) screenshot(name string) {
	b.Helper()
	if *screenshots == "" {
		return
	}
	image, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	if err == nil {
		err = os.WriteFile(filepath.Join(*screenshots, name+".png"), image, 0o600)
	}
	if err != nil {
		b.Fatal(err)
	}
}
