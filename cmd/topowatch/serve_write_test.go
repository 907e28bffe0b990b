package main

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestWritingIsOffByDefaultAndBehindTheToken(t *testing.T) {
	post := func(s *served, authorization string) int {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.page+"api/v2/write?bucket=plant", strings.NewReader("air celsius=21"))
		if err != nil {
			t.Fatal(err)
		}
		request.Host = "plant.example"
		request.Header.Set("Authorization", authorization)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		return response.StatusCode
	}
	guarded := startServe(t, "--http-write", "--http-token", "secret")
	for what, c := range map[string]struct{ got, want int }{
		"by default":             {post(startServe(t), ""), http.StatusMethodNotAllowed},
		"under a foreign name":   {post(startServe(t, "--http-write"), ""), http.StatusForbidden},
		"with the wrong token":   {post(guarded, "Token other"), http.StatusUnauthorized},
		"with the correct token": {post(guarded, "Token secret"), http.StatusNoContent},
	} {
		if c.got != c.want {
			t.Errorf("%s a write gets %d, want %d", what, c.got, c.want)
		}
	}
}

func TestWritingOffLoopbackNeedsAToken(t *testing.T) {
	err := run(t.Context(), serveArguments(t, "--http", "0.0.0.0:0", "--http-write", "--allow-no-auth"), io.Discard, io.Discard)
	if !errors.Is(err, errExposed) {
		t.Errorf("got %v, want a demand for a token", err)
	}
}
