//! Headless Chromium inside a throwaway host, used as a person would. Elements are named by CSS
//! selectors, and paths are the host's.

mod driver;

use std::fs;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use self::driver::Session;
use crate::{Host, eventually, quote, wait_until};

const DOWNLOADS: &str = "/root/Downloads";

/// A browser with a profile of its own. It ends with its host.
pub struct Browser<'a> {
    host: &'a Host,
    session: Session,
}

impl<'a> Browser<'a> {
    pub const TAB: &'static str = "\u{e004}";
    pub const ENTER: &'static str = "\u{e007}";
    pub const ESCAPE: &'static str = "\u{e00c}";

    pub fn start(host: &'a Host) -> Self {
        let session = Session::start(host);
        let browser = Browser { host, session };
        browser.resize(1200, 800);
        browser
    }

    #[track_caller]
    pub fn open(&self, url: &str) {
        self.session.post("/url", json!({"url": url}));
    }

    pub fn url(&self) -> String {
        string(&self.session.get("/url"))
    }

    /// Runs the body of a function in the page, and gives what it returns.
    #[track_caller]
    pub fn evaluate(&self, script: &str, arguments: Value) -> Value {
        let body = json!({"script": script, "args": arguments});
        self.session.post("/execute/sync", body)
    }

    pub fn count(&self, selector: &str) -> usize {
        let found = self.session.post("/elements", by_selector(selector));
        found.as_array().map_or(0, Vec::len)
    }

    /// The text that a person sees in the element.
    #[track_caller]
    pub fn text(&self, selector: &str) -> String {
        string(&self.session.get(&(self.find(selector) + "/text")))
    }

    /// What a field holds.
    #[track_caller]
    pub fn value(&self, selector: &str) -> String {
        string(&self.session.get(&(self.find(selector) + "/property/value")))
    }

    /// Waits until the element shows `part`.
    #[track_caller]
    pub fn shows(&self, selector: &str, part: &str) -> &Self {
        let shown = eventually(|| self.text(selector).contains(part));
        assert!(shown, "{selector} lacks {part:?}{}", self.describe());
        self
    }

    #[track_caller]
    pub fn fill(&self, selector: &str, text: &str) -> &Self {
        let field = self.find(selector);
        self.session.post(&format!("{field}/clear"), json!({}));
        self.session
            .post(&format!("{field}/value"), json!({"text": text}));
        self
    }

    /// A click that stays on the page.
    #[track_caller]
    pub fn click(&self, selector: &str) -> &Self {
        self.session
            .post(&(self.find(selector) + "/click"), json!({}));
        self
    }

    /// A click that leads to another page.
    #[track_caller]
    pub fn follow(&self, selector: &str) -> &Self {
        self.navigate(|| {
            self.click(selector);
        })
    }

    /// Clicks one of the portal's buttons that ask first, and agrees.
    #[track_caller]
    pub fn confirm(&self, selector: &str) -> &Self {
        self.click(selector).follow("#confirm-yes")
    }

    /// Does `action`, and waits for the page that it leads to.
    #[track_caller]
    pub fn navigate(&self, action: impl FnOnce()) -> &Self {
        self.evaluate("window.left = true", json!([]));
        action();
        let script = "return !window.left && document.readyState == 'complete'";
        let ask = json!({"script": script, "args": []});
        let arrived =
            || self.session.try_send("/execute/sync", Some(ask.clone())) == Ok(json!(true));
        assert!(eventually(arrived), "no new page came{}", self.describe());
        self
    }

    /// Types wherever the focus is.
    pub fn press(&self, keys: &str) {
        let strokes: Vec<_> = (keys.chars())
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key})))
            .collect();
        let keyboard = json!({"type": "key", "id": "keyboard", "actions": strokes});
        self.session
            .post("/actions", json!({"actions": [keyboard]}));
    }

    /// Presses Tab until the element has the focus, which must be visible.
    #[track_caller]
    pub fn tab_to(&self, selector: &str) -> &Self {
        let script = "const focused = document.activeElement;
            return focused.matches(arguments[0]) && getComputedStyle(focused).outlineStyle != 'none'";
        for _ in 0..100 {
            if self.evaluate(script, json!([selector])) == true {
                return self;
            }
            self.press(Self::TAB);
        }
        panic!("Tab never reaches {selector}{}", self.describe());
    }

    /// Drags a file onto the element.
    #[track_caller]
    pub fn drop_file(&self, selector: &str, path: &str) {
        let script = "const target = document.querySelector(arguments[0]);
            target.scrollIntoView({block: 'center'});
            const box = target.getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2]";
        let at = self.evaluate(script, json!([selector]));
        let data = json!({"items": [], "files": [path], "dragOperationsMask": 1});
        for step in ["dragEnter", "dragOver", "drop"] {
            let event = json!({"type": step, "x": at[0], "y": at[1], "data": data});
            self.session.devtools("Input.dispatchDragEvent", event);
        }
    }

    /// Clicks a link, and waits until ~/Downloads has the file `name`.
    #[track_caller]
    pub fn download(&self, selector: &str, name: &str) {
        self.click(selector);
        let arrived = format!("test -s {DOWNLOADS}/{}", quote(name));
        wait_until("the download has arrived", || {
            self.host.run(&arrived).is_success()
        });
    }

    pub fn clipboard(&self) -> String {
        let allowed = json!({"permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]});
        self.session.devtools("Browser.grantPermissions", allowed);
        string(&self.evaluate("return navigator.clipboard.readText()", json!([])))
    }

    /// Below 600 pixels it acts as a phone.
    pub fn resize(&self, width: u32, height: u32) {
        let screen = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600});
        self.session
            .devtools("Emulation.setDeviceMetricsOverride", screen);
    }

    /// `light` or `dark`.
    pub fn prefer_colours(&self, scheme: &str) {
        let features = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        self.session
            .devtools("Emulation.setEmulatedMedia", features);
    }

    pub fn disable_scripts(&self) {
        let disabled = json!({"value": true});
        self.session
            .devtools("Emulation.setScriptExecutionDisabled", disabled);
    }

    /// Ends every session, at the portal and at the provider.
    pub fn forget_cookies(&self) {
        self.session
            .devtools("Network.clearBrowserCookies", json!({}));
    }

    /// The console's errors since the last call, such as CSP violations and exceptions.
    pub fn console_errors(&self) -> Vec<String> {
        let entries = self.session.post("/se/log", json!({"type": "browser"}));
        (entries.as_array().into_iter().flatten())
            .filter(|entry| entry["level"] == "SEVERE")
            .map(|entry| string(&entry["message"]))
            .collect()
    }

    /// Saves the whole page as a PNG file, outside the host.
    pub fn screenshot(&self, path: &Path) {
        let script = "const page = document.documentElement;
            return {x: 0, y: 0, width: page.scrollWidth, height: page.scrollHeight, scale: 1}";
        let all = json!({"clip": self.evaluate(script, json!([])), "captureBeyondViewport": true});
        let shot = self.session.devtools("Page.captureScreenshot", all);
        let png = STANDARD.decode(string(&shot["data"])).expect("base64");
        fs::write(path, png).expect("write the screenshot");
    }

    #[track_caller]
    fn find(&self, selector: &str) -> String {
        let Ok(found) = self
            .session
            .try_send("/element", Some(by_selector(selector)))
        else {
            panic!("the page has no {selector}{}", self.describe());
        };
        let id = found.as_object().and_then(|found| found.values().next());
        format!("/element/{}", string(id.expect("an element's id")))
    }

    fn describe(&self) -> String {
        let text = self.evaluate("return document.body.innerText", json!([]));
        format!("\n--- {}\n{}", self.url(), string(&text))
    }
}

fn by_selector(selector: &str) -> Value {
    json!({"using": "css selector", "value": selector})
}

fn string(value: &Value) -> String {
    value.as_str().expect("a string").to_owned()
}
