//! Answers the requests. A bad one gets an error, and changes nothing.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::client::Client;
use super::debuggee::{Debuggee, Points};
use super::session::{Motion, Session, THREAD};
use super::variables::{Item, Node};

/// How many children a request gets at most.
const MAX_CHILDREN: u64 = 1000;

pub struct Adapter<'p> {
    client: Client,
    debuggee: &'p OnceCell<Debuggee>,
    session: Option<Session<'p>>,
    /// By file, each with its id and its line from 1. They may come before `launch`.
    breakpoints: BTreeMap<PathBuf, Vec<(u64, usize)>>,
    last_breakpoint: u64,
    is_configured: bool,
    is_disconnected: bool,
}

type Answer = Result<Value, String>;

impl<'p> Adapter<'p> {
    pub fn new(debuggee: &'p OnceCell<Debuggee>) -> Adapter<'p> {
        let (client, session, breakpoints, last_breakpoint, is_configured, is_disconnected) = Default::default();
        Adapter { client, debuggee, session, breakpoints, last_breakpoint, is_configured, is_disconnected }
    }

    pub fn is_done(&self) -> bool {
        self.is_disconnected || self.client.is_gone
    }

    pub fn is_running(&self) -> bool {
        self.session.as_ref().is_some_and(Session::is_running)
    }

    pub fn run_slice(&mut self) {
        self.session.iter_mut().for_each(|session| session.run_slice(&mut self.client));
        self.client.send_events();
    }

    pub fn receive(&mut self, body: Result<Vec<u8>, String>) {
        let parse = |body: Vec<u8>| serde_json::from_slice(&body).map_err(|error| format!("this is not JSON: {error}"));
        match body.and_then::<Value, _>(parse) {
            Ok(request) if request["type"] == "response" => {}
            Ok(request) => {
                let answer = self.answer(request["command"].as_str().unwrap_or(""), &request["arguments"]);
                self.client.respond(&request, answer);
            }
            Err(error) => self.client.respond(&Value::Null, Err(error)),
        }
        // A short motion is over before the next request is looked at, so a client need not wait between the two.
        self.run_slice();
    }

    fn answer(&mut self, command: &str, arguments: &Value) -> Answer {
        match command {
            "initialize" => return Ok(self.initialize(arguments)),
            "launch" => self.launch(arguments)?,
            "setBreakpoints" => return self.set_breakpoints(arguments),
            "setExceptionBreakpoints" => {}
            "configurationDone" => {
                if !std::mem::replace(&mut self.is_configured, true) {
                    self.session.iter_mut().for_each(|session| session.begin(&mut self.client));
                }
            }
            "threads" => return Ok(json!({"threads": [{"id": THREAD, "name": "run"}]})),
            "continue" => return self.resume(Motion::Continue),
            "next" => return self.resume(Motion::Over),
            "stepIn" => return self.resume(Motion::In),
            "stepOut" => return self.resume(Motion::Out),
            "stepBack" => return self.resume(Motion::Back),
            "reverseContinue" => return self.resume(Motion::Reverse),
            "pause" => {
                self.session.iter_mut().filter(|it| it.is_running()).for_each(|it| it.stop("pause", &mut self.client))
            }
            "stackTrace" => return self.stack_trace(arguments),
            "scopes" => return scopes(self.stopped()?, arguments),
            "variables" => return variables(self.stopped()?, arguments),
            "evaluate" => return evaluate(self.stopped()?, arguments),
            "exceptionInfo" => {
                let exception = self.stopped()?.exception.as_ref().ok_or("the run has not stopped at a failure")?;
                return Ok(json!({
                    "exceptionId": exception.id, "description": exception.description, "breakMode": "always",
                    "details": {"typeName": exception.id},
                }));
            }
            "terminate" => match self.session.as_mut().filter(|session| !session.has_ended) {
                Some(session) => session.end(3, &mut self.client),
                None => self.client.event("terminated", json!({})),
            },
            "disconnect" => self.is_disconnected = true,
            _ => return Err(format!("there is no command `{command}`")),
        }
        Ok(json!({}))
    }

    fn initialize(&mut self, arguments: &Value) -> Value {
        self.client.counts_from_zero = (arguments["linesStartAt1"] == false, arguments["columnsStartAt1"] == false);
        self.client.event("initialized", json!({}));
        json!({
            "supportsConfigurationDoneRequest": true,
            "supportsStepBack": true,
            "supportsEvaluateForHovers": true,
            "supportsExceptionInfoRequest": true,
            "supportsTerminateRequest": true,
            "supportsDelayedStackTraceLoading": true,
        })
    }

    fn launch(&mut self, arguments: &Value) -> Result<(), String> {
        if self.session.is_some() {
            return Err("a program has been launched already".to_owned());
        }
        let launch = serde_json::from_value(arguments.clone()).map_err(|error| format!("cannot launch: {error}"))?;
        let debuggee = Debuggee::load(launch)?;
        self.session = Some(Session::new(self.debuggee.get_or_init(|| debuggee)));
        self.place_breakpoints();
        for breakpoint in self.breakpoints.keys().flat_map(|path| self.describe_breakpoints(path)).collect::<Vec<_>>() {
            self.client.event("breakpoint", json!({"reason": "changed", "breakpoint": breakpoint}));
        }
        self.session.iter_mut().filter(|_| self.is_configured).for_each(|session| session.begin(&mut self.client));
        Ok(())
    }

    fn set_breakpoints(&mut self, arguments: &Value) -> Answer {
        let path = PathBuf::from(arguments["source"]["path"].as_str().ok_or("the source needs a `path`")?);
        let lines: Option<Vec<_>> = match (arguments["breakpoints"].as_array(), arguments["lines"].as_array()) {
            (Some(breakpoints), _) => breakpoints.iter().map(|breakpoint| breakpoint["line"].as_u64()).collect(),
            (None, lines) => lines.into_iter().flatten().map(Value::as_u64).collect(),
        };
        let lines = lines.ok_or("each breakpoint needs a `line`")?;
        let from_one = |line: u64| (line as usize).saturating_add(self.client.counts_from_zero.0.into());
        let breakpoints = (self.last_breakpoint + 1..).zip(lines.iter().copied().map(from_one)).collect();
        self.last_breakpoint += lines.len() as u64;
        self.breakpoints.insert(path.clone(), breakpoints);
        self.place_breakpoints();
        Ok(json!({"breakpoints": self.describe_breakpoints(&path)}))
    }

    fn place_breakpoints(&mut self) {
        let Some(session) = &mut self.session else { return };
        let debuggee = session.debuggee;
        let by_file = self.breakpoints.iter().filter_map(|(path, all)| Some((debuggee.file_at(path)?, all)));
        let statements = by_file.flat_map(|(file, all)| all.iter().filter_map(|&(_, line)| file.statement_from(line)));
        let points = statements.map(|(_, point)| point);
        session.breakpoints = Points::new(&debuggee.program, points);
    }

    fn describe_breakpoints(&self, path: &PathBuf) -> Vec<Value> {
        let debuggee = self.debuggee.get().ok_or("The program has not been launched yet.");
        let file =
            debuggee.and_then(|it| it.file_at(path).ok_or("This file is neither the program nor linked with it."));
        let describe = |&(id, line): &(u64, usize)| match file
            .and_then(|file| file.statement_from(line).ok_or("No statement follows."))
        {
            Ok((line, _)) => {
                json!({"id": id, "verified": true, "line": line - usize::from(self.client.counts_from_zero.0)})
            }
            Err(message) => json!({"id": id, "verified": false, "message": message}),
        };
        self.breakpoints[path].iter().map(describe).collect()
    }

    fn stopped(&mut self) -> Result<&mut Session<'p>, &'static str> {
        match &mut self.session {
            None => Err("no program has been launched"),
            Some(session) if session.has_ended => Err("the run has ended"),
            Some(session) if session.is_running() => Err("the run has not stopped"),
            Some(session) => Ok(session),
        }
    }

    fn resume(&mut self, motion: Motion) -> Answer {
        self.stopped()?.resume(motion);
        Ok(json!({"allThreadsContinued": true}))
    }

    fn stack_trace(&mut self, arguments: &Value) -> Answer {
        let (line_base, column_base) = self.client.counts_from_zero;
        let session = self.stopped()?;
        let (debuggee, frames) = (session.debuggee, session.frames());
        let failed = session.exception.as_ref().and_then(|exception| exception.check);
        let describe = |&(depth, point): &(usize, pincer_ir::Point)| {
            let check = failed.filter(|_| depth == session.timeline.machine().depth());
            let (program, file) = (&debuggee.program, debuggee.file_of(point));
            let offset = check.map_or_else(|| debuggee.offset_of(point), |it| program.written_check_site(it).at.start);
            let (line, column) = file.position(offset);
            // Static functions of several files that share a name are numbered.
            let name = program.function(point.function).name;
            let (name, path) = (name.split('#').next().unwrap_or_default(), &file.path);
            let source =
                json!({"name": path.file_name().map(|it| it.to_string_lossy()), "path": path.to_string_lossy()});
            json!({
                "id": depth + 1, "name": if name.is_empty() { "program" } else { name }, "source": source,
                "line": line - usize::from(line_base), "column": column - usize::from(column_base),
            })
        };
        let (first, levels) = (arguments["startFrame"].as_u64().unwrap_or(0), arguments["levels"].as_u64());
        let asked =
            frames.iter().skip(first as usize).take(levels.filter(|&it| it > 0).unwrap_or(MAX_CHILDREN) as usize);
        Ok(json!({"stackFrames": asked.map(describe).collect::<Vec<_>>(), "totalFrames": frames.len()}))
    }
}

/// The depth of the call that a request names, or else of the innermost.
fn depth(session: &Session, arguments: &Value) -> Result<usize, &'static str> {
    let id = &arguments["frameId"];
    let frame = session.frames().into_iter().find(|frame| id.is_null() || *id == frame.0 + 1);
    Ok(frame.ok_or("there is no such frame")?.0)
}

fn reference(session: &mut Session, node: Option<Node>) -> usize {
    let Some(node) = node else { return 0 };
    session.nodes.push(node);
    session.nodes.len()
}

fn scopes(session: &mut Session, arguments: &Value) -> Answer {
    let depth = depth(session, arguments)?;
    let variables = reference(session, Some(Node::Variables { depth }));
    let analysis = reference(session, Some(Node::Analysis { depth }));
    Ok(json!({"scopes": [
        {"name": "In this run", "presentationHint": "locals", "variablesReference": variables, "expensive": false},
        {"name": "On every run", "variablesReference": analysis, "expensive": false},
    ]}))
}

fn describe(session: &mut Session, item: Item, value_key: &str) -> Value {
    let mut described = json!({"name": item.name, value_key: item.value});
    if let Some(Node::Elements(row, _)) = &item.node {
        described["indexedVariables"] = row.count.into();
    }
    if !item.ty.is_empty() {
        described["type"] = item.ty.into();
    }
    item.expression.into_iter().for_each(|expression| described["evaluateName"] = expression.into());
    described["variablesReference"] = reference(session, item.node).into();
    described
}

fn variables(session: &mut Session, arguments: &Value) -> Answer {
    let index = arguments["variablesReference"].as_u64().and_then(|reference| reference.checked_sub(1));
    let node =
        index.and_then(|index| session.nodes.get(index as usize)).ok_or("there is no such `variablesReference`")?;
    let start = arguments["start"].as_u64().unwrap_or(0);
    let count = arguments["count"].as_u64().filter(|&count| count > 0).unwrap_or(MAX_CHILDREN).min(MAX_CHILDREN);
    let mut items = session.inspector().children(node, start..start.saturating_add(count));
    if let Some(filter) = arguments["filter"].as_str() {
        items.retain(|item| item.name.starts_with('[') == (filter == "indexed"));
    }
    Ok(json!({"variables": items.into_iter().map(|item| describe(session, item, "value")).collect::<Vec<_>>()}))
}

fn evaluate(session: &mut Session, arguments: &Value) -> Answer {
    let expression = arguments["expression"].as_str().ok_or("there is no `expression`")?;
    let item = session.inspector().evaluate(depth(session, arguments)?, expression)?;
    Ok(describe(session, item, "result"))
}
