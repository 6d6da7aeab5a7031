//go:build unix

package report

import (
	"bufio"
	"encoding/json"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/filterbench/filterbench/configs"
)

// A browser is headless Chromium, driven through its DevTools pipe.
type browser struct {
	t        *testing.T
	commands *os.File
	replies  *bufio.Reader
	session  string
	sent     int

	url    string
	loaded bool
	faults []string // errors, dialogs, and requests for anything but the page
}

func startBrowser(t *testing.T) *browser {
	binary := os.Getenv("FILTERBENCH_TEST_BROWSER")
	if binary == "" {
		t.Skip("set FILTERBENCH_TEST_BROWSER to a Chromium binary to open reports in it")
	}
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	theirInput, commands, err := os.Pipe()
	check(err)
	replies, theirOutput, err := os.Pipe()
	check(err)
	check(replies.SetReadDeadline(time.Now().Add(3 * time.Minute)))
	profile, err := os.MkdirTemp("", "filterbench-browser")
	check(err)
	// The sandbox cannot start in most containers, and the browser sees only the test's own pages.
	process := exec.Command(binary, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--remote-debugging-pipe", "--user-data-dir="+profile,
		"--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--disable-extensions", "--disable-breakpad",
		"--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND", "about:blank")
	process.ExtraFiles = []*os.File{theirInput, theirOutput}
	process.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	check(process.Start())
	theirInput.Close()
	theirOutput.Close()
	t.Cleanup(func() {
		syscall.Kill(-process.Process.Pid, syscall.SIGKILL)
		process.Wait()
		commands.Close()
		replies.Close()
		os.RemoveAll(profile)
	})
	b := &browser{t: t, commands: commands, replies: bufio.NewReader(replies)}
	var target struct{ TargetID, SessionID string }
	b.call("Target.createTarget", map[string]any{"url": "about:blank"}, &target)
	b.call("Target.attachToTarget", map[string]any{"targetId": target.TargetID, "flatten": true}, &target)
	b.session = target.SessionID
	for _, domain := range []string{"Page", "Network", "Log", "Runtime"} {
		b.call(domain+".enable", map[string]any{}, new(any))
	}
	return b
}

func (b *browser) send(method string, params map[string]any) int {
	b.sent++
	command := map[string]any{"id": b.sent, "method": method, "params": params}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	text, _ := json.Marshal(command)
	if _, err := b.commands.Write(append(text, 0)); err != nil {
		b.t.Fatal(err)
	}
	return b.sent
}

// receive takes one message. It notes an event, and returns the number and result of a reply.
func (b *browser) receive() (id int, result json.RawMessage) {
	var message struct {
		ID            int
		Method        string
		Result, Error json.RawMessage
		Params        struct{ Request struct{ URL string } }
	}
	text, err := b.replies.ReadBytes(0)
	if err == nil {
		err = json.Unmarshal(text[:len(text)-1], &message)
	}
	if err != nil || message.Error != nil {
		b.t.Fatalf("the browser failed: %v %s", err, message.Error)
	}
	switch address := message.Params.Request.URL; message.Method {
	case "Page.loadEventFired":
		b.loaded = true
	case "Network.requestWillBeSent":
		if address != b.url && !strings.HasPrefix(address, "data:") {
			b.faults = append(b.faults, "a request for "+address)
		}
	case "Page.javascriptDialogOpening":
		b.send("Page.handleJavaScriptDialog", map[string]any{"accept": false})
		fallthrough
	case "Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown", "Network.loadingFailed":
		b.faults = append(b.faults, string(text[:min(len(text)-1, 500)]))
	}
	return message.ID, message.Result
}

func (b *browser) call(method string, params map[string]any, result any) {
	for sent := b.send(method, params); ; {
		if id, text := b.receive(); id == sent {
			if err := json.Unmarshal(text, result); err != nil {
				b.t.Fatal(err)
			}
			return
		}
	}
}

// inspection counts the images that have both grey and coloured ink, and finds what runs out of its place.
const inspection = `(() => {
	const drawn = [...document.images].filter(image => {
		if (!image.naturalWidth || !image.clientHeight) return false;
		const canvas = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
		canvas.drawImage(image, 0, 0);
		const pixels = canvas.getImageData(0, 0, image.naturalWidth, image.naturalHeight).data;
		let grey = 0, coloured = 0;
		for (let i = 0; i < pixels.length; i += 4) {
			if (Math.abs(pixels[i] - pixels[i+2]) > 40) coloured++; else if (pixels[i] < 160 && pixels[i+3]) grey++;
		}
		return grey > 200 && coloured > 10;
	});
	const root = document.documentElement, clipped = [];
	if (root.tagName == "svg") {
		const all = root.getBoundingClientRect();
		const boxes = [...root.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
		boxes.forEach(([text, a], i) => {
			if (a.left < all.left || a.right > all.right || a.top < all.top || a.bottom > all.bottom)
				clipped.push(text);
			for (const [other, b] of boxes.slice(0, i)) {
				if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2 &&
					Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3) clipped.push(text + " over " + other);
			}
		});
	} else if (root.scrollWidth > root.clientWidth) clipped.push("the page");
	return {drawn: drawn.length, clipped, scripts: document.scripts.length};
})()`

type view struct {
	Drawn, Scripts int
	Clipped        []string
}

func (b *browser) open(path string) view {
	b.url = (&url.URL{Scheme: "file", Path: path}).String()
	b.loaded = false
	b.faults = nil
	for b.call("Page.navigate", map[string]any{"url": b.url}, new(any)); !b.loaded; {
		b.receive()
	}
	var reply struct {
		Result           struct{ Value view }
		ExceptionDetails json.RawMessage
	}
	b.call("Runtime.evaluate", map[string]any{"expression": inspection, "returnByValue": true}, &reply)
	if reply.ExceptionDetails != nil {
		b.t.Fatalf("%s: %s", path, reply.ExceptionDetails)
	}
	return reply.Result.Value
}

func TestReportsInABrowser(t *testing.T) {
	b := startBrowser(t)

	// A page that is broken on purpose shows that faults would be seen.
	broken := filepath.Join(t.TempDir(), "broken.html")
	if err := os.WriteFile(broken, []byte(`<img src="absent.svg"><script>console.error("planted")</script>`),
		0o666); err != nil {
		t.Fatal(err)
	}
	if v := b.open(broken); v.Drawn != 0 || v.Scripts != 1 {
		t.Errorf("the broken page gives %+v", v)
	}
	contains(t, strings.Join(b.faults, "\n"), "a request for file:", "planted")

	dirs := map[string]string{"hostile": simulate(t, hostile),
		"groups":   filterData(t, walk+threeFilters, plots(), `data.group="plot"`),
		"failures": simulate(t, walk+doomed+"[[filter]]\nmethod = \"ekf\"", doomedNext, "replicates=1")}
	for _, name := range []string{"pine-coverage", "kitagawa", "kitagawa-noise", "lorenz96", "flux"} {
		text, _ := configs.Text(name)
		dirs[name] = simulate(t, text, "replicates=10", "truth.steps=100", "score.burn_in=10")
	}
	for name, dir := range dirs {
		r := write(t, dir)
		if v := b.open(r.path); v.Drawn != len(r.figures) || v.Drawn == 0 || v.Scripts > 0 || len(v.Clipped) > 0 ||
			b.faults != nil {
			t.Errorf("%s has %d figures, and gives %+v with the faults %q", name, len(r.figures), v, b.faults)
		}
		for figure := range r.figures {
			if v := b.open(filepath.Join(dir, "figures", figure+".svg")); len(v.Clipped) > 0 || b.faults != nil {
				t.Errorf("%s, %s.svg: the labels %q are clipped or overlap, with the faults %q",
					name, figure, v.Clipped, b.faults)
			}
		}
	}
}
