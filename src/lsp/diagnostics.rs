//! Problems as the editor's diagnostics, and their fixes as its quick fixes.

use std::collections::BTreeMap;

use lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, Diagnostic, DiagnosticSeverity,
    PublishDiagnosticsParams, TextEdit, WorkspaceEdit,
};

use super::analysis::View;
use super::workspace::Workspace;
use crate::diagnostic::{Problem, Severity};
use crate::source::Span;

/// In one file. More would help no reader, and would slow each key press.
const MAX_DIAGNOSTICS: usize = 1000;

/// What the client was last told, by the text of each file's URI.
#[derive(Default)]
pub(super) struct Published {
    revision: u64,
    files: BTreeMap<String, PublishDiagnosticsParams>,
}

impl Published {
    /// Gives each file whose diagnostics or version have changed.
    pub fn update(&mut self, workspace: &mut Workspace) -> Vec<PublishDiagnosticsParams> {
        if std::mem::replace(&mut self.revision, workspace.revision()) == workspace.revision() {
            return Vec::new();
        }
        let mut earlier = std::mem::replace(&mut self.files, current(workspace));
        let mut changed = Vec::new();
        for (key, params) in &self.files {
            if earlier.remove(key).as_ref() != Some(params) {
                changed.push(params.clone());
            }
        }
        let cleared = earlier.into_values();
        changed
            .extend(cleared.map(|gone| PublishDiagnosticsParams::new(gone.uri, Vec::new(), None)));
        changed
    }
}

/// Those of each open document, and of each other file that one leads to and that has any.
fn current(workspace: &mut Workspace) -> BTreeMap<String, PublishDiagnosticsParams> {
    let mut files = BTreeMap::new();
    for analysis in workspace.analyses() {
        for file in analysis.sources.files() {
            let Some(uri) = analysis.uri(file.id) else {
                continue;
            };
            if files.contains_key(uri.as_str()) {
                continue;
            }
            let view = workspace.view(uri).unwrap_or_else(|| View {
                analysis: analysis.clone(),
                file: file.clone(),
            });
            let diagnostics = diagnostics(&view);
            let version = workspace.version(uri);
            if version.is_some() || !diagnostics.is_empty() {
                let params = PublishDiagnosticsParams::new(uri.clone(), diagnostics, version);
                files.insert(uri.to_string(), params);
            }
        }
    }
    files
}

fn diagnostics(view: &View) -> Vec<Diagnostic> {
    let mut problems: Vec<(Span, &Problem)> = problems(view).collect();
    if problems.len() > MAX_DIAGNOSTICS {
        problems.sort_by_key(|(_, problem)| severity(problem));
        problems.truncate(MAX_DIAGNOSTICS);
    }
    problems
        .into_iter()
        .map(|(span, problem)| diagnostic(view, span, problem))
        .collect()
}

/// The problems that show in this file, each with its place there.
fn problems(view: &View) -> impl Iterator<Item = (Span, &Problem)> {
    let analysis = &view.analysis;
    let start = analysis.document().start();
    let placed = analysis.problems.iter().map(move |problem| {
        let span = match problem.span {
            Some(span) if analysis.uri(span.file).is_some() => span,
            // A script inside a cartridge is no file, so its problems show at its entry.
            Some(span) => (analysis.index.links.iter())
                .find(|link| link.to.file == span.file)
                .map_or(start, |link| link.from),
            None => start,
        };
        (span, problem)
    });
    placed.filter(|(span, _)| span.file == view.file.id)
}

fn severity(problem: &Problem) -> DiagnosticSeverity {
    match problem.severity {
        Severity::Hint => DiagnosticSeverity::HINT,
        Severity::Warning => DiagnosticSeverity::WARNING,
        Severity::LoadError | Severity::RuntimeError | Severity::Limit | Severity::Interrupted => {
            DiagnosticSeverity::ERROR
        }
    }
}

fn diagnostic(view: &View, span: Span, problem: &Problem) -> Diagnostic {
    let sources = &view.analysis.sources;
    let mut lines = vec![problem.message.clone()];
    lines.extend(problem.label.clone());
    if let Some(own) = problem.span.filter(|&own| own != span) {
        lines.push(format!("at {}", sources.caption(own)));
    }
    let mut unfixed = problem.clone();
    unfixed.fix = None;
    let help = unfixed.resolve(sources).help;
    lines.extend(help.iter().map(|help| format!("help: {help}")));
    Diagnostic {
        range: view.positions().range(span),
        severity: Some(severity(problem)),
        source: Some("quintet".to_owned()),
        message: lines.join("\n"),
        ..Diagnostic::default()
    }
}

/// The fixes whose problem, or one of whose edits, is on the lines that were asked about.
pub(super) fn quick_fixes(
    workspace: &mut Workspace,
    params: &CodeActionParams,
) -> Option<Vec<CodeAction>> {
    let kind = CodeActionKind::QUICKFIX;
    if (params.context.only.as_ref()).is_some_and(|only| !only.contains(&kind)) {
        return Some(Vec::new());
    }
    let uri = &params.text_document.uri;
    let view = workspace.view(uri)?;
    let asked = params.range.start.line as usize + 1..=params.range.end.line as usize + 1;
    let is_asked = |span: Span| asked.contains(&view.file.line_number(span));
    let mut actions = Vec::new();
    for (span, problem) in problems(&view).filter(|&(span, it)| it.span == Some(span)) {
        let Some(fix) = &problem.fix else {
            continue;
        };
        if !is_asked(span) && !fix.edits.iter().any(|&(edited, _)| is_asked(edited)) {
            continue;
        }
        let mut positions = view.positions();
        let edits = (fix.edits.iter())
            .map(|(edited, text)| TextEdit::new(positions.range(*edited), text.clone()))
            .collect();
        actions.push(CodeAction {
            title: fix.title.clone(),
            kind: Some(kind.clone()),
            diagnostics: Some(vec![diagnostic(&view, span, problem)]),
            edit: Some(WorkspaceEdit::new([(uri.clone(), edits)].into())),
            is_preferred: Some(fix.is_certain),
            ..CodeAction::default()
        });
    }
    Some(actions)
}
