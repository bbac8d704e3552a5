//! The server's life cycle, and which module answers each method.

use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{ErrorCode, Message, Notification, Request, Response, ResponseError};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{
    CodeActionProviderCapability, CompletionOptions, HoverProviderCapability, InitializeResult,
    LogMessageParams, MessageType, OneOf, RenameOptions, SemanticTokensFullOptions,
    SemanticTokensOptions, ServerCapabilities, ServerInfo, TextDocumentSyncKind,
    TextDocumentSyncOptions,
};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::diagnostics::{self, Published};
use super::workspace::Workspace;
use super::{completion, hover, navigation, outline, rename, semantic_tokens, uri};
use crate::dialect::LoadOptions;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Uninitialized,
    Serving,
    ShutDown,
}

pub(super) struct Server {
    stage: Stage,
    has_exited: bool,
    workspace: Workspace,
    published: Published,
    /// Whether the client can show an outline as a tree.
    nests_outline: bool,
}

type Answer<T = Value> = Result<T, ResponseError>;

impl Server {
    pub fn new(options: LoadOptions) -> Self {
        Self {
            stage: Stage::Uninitialized,
            has_exited: false,
            workspace: Workspace::new(options),
            published: Published::default(),
            nests_outline: false,
        }
    }

    pub fn has_exited(&self) -> bool {
        self.has_exited
    }

    pub fn was_shut_down(&self) -> bool {
        self.stage == Stage::ShutDown
    }

    /// Gives the messages to send in reply.
    pub fn handle(&mut self, message: Message) -> Vec<Message> {
        match message {
            Message::Request(Request { id, method, params }) => {
                let mut messages = self.publish_diagnostics();
                let response_result = guarded(|| self.request(&method, params));
                messages.push(
                    Response {
                        id,
                        response_result,
                    }
                    .into(),
                );
                messages
            }
            Message::Notification(Notification { method, params }) => {
                match guarded(|| self.notification(&method, params)) {
                    Ok(()) => Vec::new(),
                    Err(error) => vec![log(&method, &error)],
                }
            }
            // The server sends no requests.
            Message::Response(_) => Vec::new(),
        }
    }

    /// The diagnostics that have changed since the last call.
    pub fn publish_diagnostics(&mut self) -> Vec<Message> {
        let method = notification::PublishDiagnostics::METHOD;
        match guarded(|| Ok(self.published.update(&mut self.workspace))) {
            Ok(changed) => changed
                .into_iter()
                .map(|params| Notification::new(method.to_owned(), params).into())
                .collect(),
            Err(error) => vec![log(method, &error)],
        }
    }

    fn request(&mut self, method: &str, params: Value) -> Answer {
        match (self.stage, method) {
            (Stage::Uninitialized, request::Initialize::METHOD) => self.initialize(&params),
            (Stage::Uninitialized, _) => Err(error(
                ErrorCode::ServerNotInitialized,
                "`initialize` must come first",
            )),
            (Stage::Serving, request::Initialize::METHOD) => Err(error(
                ErrorCode::InvalidRequest,
                "the server is initialized already",
            )),
            (Stage::Serving, request::Shutdown::METHOD) => {
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            (Stage::Serving, _) => self.feature(method, params),
            (Stage::ShutDown, _) => {
                Err(error(ErrorCode::InvalidRequest, "the server is shut down"))
            }
        }
    }

    fn initialize(&mut self, params: &Value) -> Answer {
        let nesting = "/capabilities/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport";
        self.nests_outline = params.pointer(nesting) == Some(&Value::Bool(true));
        self.stage = Stage::Serving;
        encode(InitializeResult {
            capabilities: capabilities(),
            server_info: Some(ServerInfo {
                name: "quintet".to_owned(),
                version: Some(env!("CARGO_PKG_VERSION").to_owned()),
            }),
        })
    }

    fn feature(&mut self, method: &str, params: Value) -> Answer {
        let workspace = &mut self.workspace;
        let refused = |cause: String| error(ErrorCode::RequestFailed, cause);
        match method {
            request::HoverRequest::METHOD => encode(hover::hover(workspace, &decode(params)?)),
            request::Completion::METHOD => {
                encode(completion::complete(workspace, &decode(params)?))
            }
            request::GotoDefinition::METHOD => {
                encode(navigation::definitions(workspace, &decode(params)?))
            }
            request::References::METHOD => {
                encode(navigation::references(workspace, &decode(params)?))
            }
            request::DocumentHighlightRequest::METHOD => {
                encode(navigation::highlights(workspace, &decode(params)?))
            }
            request::PrepareRenameRequest::METHOD => {
                encode(rename::prepare(workspace, &decode(params)?).map_err(refused)?)
            }
            request::Rename::METHOD => {
                encode(rename::rename(workspace, &decode(params)?).map_err(refused)?)
            }
            request::DocumentSymbolRequest::METHOD => encode(outline::outline(
                workspace,
                &decode(params)?,
                self.nests_outline,
            )),
            request::SemanticTokensFullRequest::METHOD => {
                encode(semantic_tokens::tokens(workspace, &decode(params)?))
            }
            request::CodeActionRequest::METHOD => {
                encode(diagnostics::quick_fixes(workspace, &decode(params)?))
            }
            _ => Err(error(
                ErrorCode::MethodNotFound,
                format!("there is no method `{method}`"),
            )),
        }
    }

    fn notification(&mut self, method: &str, params: Value) -> Answer<()> {
        let workspace = &mut self.workspace;
        match method {
            notification::Exit::METHOD => self.has_exited = true,
            _ if self.stage != Stage::Serving => {}
            notification::DidOpenTextDocument::METHOD => workspace.open(decode(params)?),
            notification::DidChangeTextDocument::METHOD => workspace.change(decode(params)?),
            notification::DidCloseTextDocument::METHOD => workspace.close(&decode(params)?),
            notification::DidSaveTextDocument::METHOD
            | notification::DidChangeWatchedFiles::METHOD => workspace.reread_disk(),
            _ => {}
        }
        Ok(())
    }
}

fn capabilities() -> ServerCapabilities {
    let synchronization = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    let semantic_tokens = SemanticTokensOptions {
        legend: semantic_tokens::legend(),
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    };
    ServerCapabilities {
        text_document_sync: Some(synchronization.into()),
        hover_provider: Some(HoverProviderCapability::Simple(true)),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some("$@.".chars().map(String::from).collect()),
            ..Default::default()
        }),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        document_symbol_provider: Some(OneOf::Left(true)),
        semantic_tokens_provider: Some(semantic_tokens.into()),
        code_action_provider: Some(CodeActionProviderCapability::Simple(true)),
        ..Default::default()
    }
}

/// A bug costs one answer, and does not end the server.
fn guarded<T>(work: impl FnOnce() -> Answer<T>) -> Answer<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(error(ErrorCode::InternalError, "this is a bug in Quintet")))
}

fn decode<T: DeserializeOwned>(mut params: Value) -> Answer<T> {
    if let Some(Value::String(text)) = params.pointer_mut("/textDocument/uri") {
        *text = uri::escape_strays(text);
    }
    serde_json::from_value(params).map_err(|cause| error(ErrorCode::InvalidParams, cause))
}

fn encode(result: impl serde::Serialize) -> Answer {
    serde_json::to_value(result).map_err(|cause| error(ErrorCode::InternalError, cause))
}

fn error(code: ErrorCode, cause: impl ToString) -> ResponseError {
    ResponseError {
        code: code as i32,
        message: cause.to_string(),
        data: None,
    }
}

/// A notification has no answer, so its failure goes to the client's log.
fn log(method: &str, error: &ResponseError) -> Message {
    let params = LogMessageParams {
        typ: MessageType::ERROR,
        message: format!("{method}: {}", error.message),
    };
    Notification::new(notification::LogMessage::METHOD.to_owned(), params).into()
}
