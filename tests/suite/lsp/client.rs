//! A small editor: it starts the server, and keeps the texts and diagnostics as a client does.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

use crate::scratch::Scratch;

pub struct Client {
    pub scratch: Scratch,
    pub capabilities: Value,
    /// By the file's name.
    pub texts: BTreeMap<String, String>,
    published: BTreeMap<String, Vec<Value>>,
    /// What the server has sent to the client's log.
    pub log: Vec<Value>,
    server: Child,
    messages: Receiver<Value>,
    next_id: i64,
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    output.read_line(&mut header).ok().filter(|&len| len > 0)?;
    let size = header.strip_prefix("Content-Length: ").unwrap().trim();
    let mut body = Vec::new();
    let size: u64 = size.parse().unwrap();
    output.take(2 + size).read_to_end(&mut body).unwrap();
    Some(serde_json::from_slice(&body).unwrap())
}

pub fn position_of(text: &str, offset: usize) -> Value {
    let before = &text[..offset];
    let line_start = before.rfind('\n').map_or(0, |end| end + 1);
    let character = before[line_start..].encode_utf16().count();
    json!({ "line": before.matches('\n').count(), "character": character })
}

fn offset_of(text: &str, position: &Value) -> usize {
    let lines_above = text
        .split_inclusive('\n')
        .take(position["line"].as_u64().unwrap() as usize);
    let line_start: usize = lines_above.map(str::len).sum();
    let offsets = text[line_start..]
        .char_indices()
        .map(|(offset, _)| line_start + offset);
    let mut offsets = offsets.chain([text.len()]);
    offsets
        .find(|&offset| position_of(text, offset) == *position)
        .unwrap_or_else(|| panic!("{position} is not in {text:?}"))
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array()
        .unwrap_or_else(|| panic!("{list} is no list"))
}

impl Client {
    /// A server that has not been initialized, in a folder with these files.
    pub fn spawn(files: &[(&str, &str)], options: &[&str]) -> Self {
        let scratch = Scratch::with(files);
        let mut command = scratch.command(&["lsp", "--stdio"]);
        command
            .args(options)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = channel();
        std::thread::spawn(move || {
            while let Some(message) = read_message(&mut output) {
                _ = sender.send(message);
            }
        });
        let texts = files.iter().map(|&(name, text)| (name.into(), text.into()));
        Self {
            scratch,
            capabilities: Value::Null,
            texts: texts.collect(),
            published: BTreeMap::new(),
            log: Vec::new(),
            server,
            messages,
            next_id: 0,
        }
    }

    pub fn initialized(mut self) -> Self {
        let symbols = json!({ "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } });
        let answer = self.result(
            "initialize",
            json!({ "capabilities": { "textDocument": symbols } }),
        );
        self.capabilities = answer["capabilities"].clone();
        self.notify("initialized", json!({}));
        self
    }

    /// The first of the files is opened.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let mut client = Self::spawn(files, &[]).initialized();
        client.open(files[0].0, files[0].1);
        client
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.server
            .stdin
            .as_mut()
            .unwrap()
            .write_all(bytes)
            .unwrap();
    }

    pub fn send_body(&mut self, body: &[u8]) {
        let header = format!("Content-Length: {}\r\n\r\n", body.len());
        self.send_bytes(&[header.as_bytes(), body].concat());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        let message = json!({ "jsonrpc": "2.0", "method": method, "params": params });
        self.send_body(message.to_string().as_bytes());
    }

    pub fn receive(&mut self) -> Value {
        let message = self.messages.recv_timeout(Duration::from_secs(60)).unwrap();
        let params = &message["params"];
        match message["method"].as_str() {
            Some("textDocument/publishDiagnostics") => {
                let diagnostics = items(&params["diagnostics"]).to_vec();
                self.published
                    .insert(self.name(&params["uri"]), diagnostics);
            }
            Some(_) => self.log.push(params.clone()),
            None => {}
        }
        message
    }

    pub fn response(&mut self) -> Value {
        loop {
            let message = self.receive();
            if message.get("method").is_none() {
                return message;
            }
        }
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.next_id += 1;
        let message =
            json!({ "jsonrpc": "2.0", "id": self.next_id, "method": method, "params": params });
        self.send_body(message.to_string().as_bytes());
        let response = self.response();
        assert_eq!(response["id"], self.next_id, "{response}");
        response
    }

    #[track_caller]
    pub fn result(&mut self, method: &str, params: Value) -> Value {
        let response = self.request(method, params);
        assert_eq!(response.get("error"), None);
        response["result"].clone()
    }

    fn folder_uri(&self) -> String {
        format!(
            "file://{}/",
            self.scratch.path("").canonicalize().unwrap().display()
        )
    }

    pub fn document(&self, name: &str) -> Value {
        json!({ "uri": self.folder_uri() + name })
    }

    fn name(&self, uri: &Value) -> String {
        let path = percent_encoding::percent_decode_str(uri.as_str().unwrap());
        path.decode_utf8_lossy().replace(&self.folder_uri(), "")
    }

    pub fn open(&mut self, name: &str, text: &str) {
        self.open_as(name, "", text);
    }

    pub fn open_as(&mut self, name: &str, language: &str, text: &str) {
        self.texts.insert(name.into(), text.into());
        let uri = &self.document(name)["uri"];
        let item = json!({ "uri": uri, "languageId": language, "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": item }));
    }

    pub fn close(&mut self, name: &str) {
        self.notify(
            "textDocument/didClose",
            json!({ "textDocument": self.document(name) }),
        );
    }

    /// Types `new` over the first `old`, and sends only that change.
    pub fn replace(&mut self, name: &str, old: &str, new: &str) {
        let text = &self.texts[name];
        let start = text.find(old).unwrap();
        let range = json!({ "start": position_of(text, start), "end": position_of(text, start + old.len()) });
        self.texts.insert(name.into(), text.replacen(old, new, 1));
        let mut document = self.document(name);
        document["version"] = self.next_id.into();
        let changes = [json!({ "range": range, "text": new })];
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": changes }),
        );
    }

    /// The parameters for the cursor at the `|` of `context`, which is a piece of the file.
    pub fn at(&self, name: &str, context: &str) -> Value {
        let text = &self.texts[name];
        let start = text.find(&context.replace('|', "")).unwrap();
        let position = position_of(text, start + context.find('|').unwrap());
        json!({ "textDocument": self.document(name), "position": position, "context": { "includeDeclaration": true, "triggerKind": 1 } })
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, name: &str, context: &str) -> Value {
        self.result(&format!("textDocument/{method}"), self.at(name, context))
    }

    pub fn ask_about_file(&mut self, method: &str, name: &str) -> Value {
        let params = json!({ "textDocument": self.document(name) });
        self.result(&format!("textDocument/{method}"), params)
    }

    /// What was last published for the file, once the server has seen all that was sent.
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        self.request("test/wait", Value::Null);
        self.published.get(name).cloned().unwrap_or_default()
    }

    pub fn text_in(&self, name: &str, range: &Value) -> &str {
        let text = &self.texts[name];
        &text[offset_of(text, &range["start"])..offset_of(text, &range["end"])]
    }

    /// Each location as `FILE:LINE text`.
    pub fn places(&self, locations: &Value) -> Vec<String> {
        let show = |location: &Value| {
            let name = self.name(&location["uri"]);
            let line = location["range"]["start"]["line"].as_u64().unwrap() + 1;
            format!("{name}:{line} {}", self.text_in(&name, &location["range"]))
        };
        items(locations).iter().map(show).collect()
    }

    /// The texts that a workspace edit would give, by the files' names.
    pub fn edited(&self, edit: &Value) -> BTreeMap<String, String> {
        let mut texts = BTreeMap::new();
        for (uri, edits) in edit["changes"].as_object().unwrap() {
            let name = self.name(&json!(uri));
            let old = &self.texts[&name];
            let mut text = old.clone();
            for edit in items(edits).iter().rev() {
                let [start, end] =
                    ["start", "end"].map(|side| offset_of(old, &edit["range"][side]));
                text.replace_range(start..end, edit["newText"].as_str().unwrap());
            }
            texts.insert(name, text);
        }
        texts
    }

    /// Closes the server's input, and gives its exit status.
    pub fn finish(&mut self) -> Option<i32> {
        self.server.wait().unwrap().code()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}
