//! One seeded run of a stack, written in every format.

use std::fmt::Write;

const THREADS: usize = 8;

struct Call {
    thread: usize,
    is_push: bool,
    value: u32,
    start: usize,
    end: usize,
}

pub struct Run {
    calls: Vec<Call>,
    /// The call that each event belongs to.
    events: Vec<usize>,
}

impl Run {
    /// The readers do not judge, so results are random.
    pub fn new(calls: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut run = Self { calls: Vec::new(), events: Vec::new() };
        let mut running = [None::<usize>; THREADS];
        while run.events.len() < 2 * calls {
            let (thread, now) = (random.usize(..THREADS), run.events.len());
            if let Some(call) = running[thread].take() {
                run.calls[call].end = now;
                run.events.push(call);
            } else if run.calls.len() < calls {
                running[thread] = Some(run.calls.len());
                run.events.push(run.calls.len());
                let (is_push, value) = (random.bool(), random.u32(..));
                run.calls.push(Call { thread, is_push, value, start: now, end: now });
            }
        }
        run
    }

    /// Each format's name and text.
    pub fn texts(&self) -> Vec<(&'static str, String)> {
        let lines = self.events("", |thread, is_start, op, value| {
            let (kind, value) = (if is_start { "inv" } else { "ret" }, field(",\"value\":", value));
            format!(r#"{{"type":"{kind}","thread":{thread},"op":"{op}"{value}}}"#)
        });
        let document = format!("{{\"events\":[\n{}]}}", lines.trim_end().replace('\n', ",\n"));
        let jepsen = |is_start, value: Option<u32>| {
            (
                if is_start { "invoke" } else { "ok" },
                value.map_or("nil".into(), |value| value.to_string()),
            )
        };
        let edn = self.events("", |thread, is_start, op, value| {
            let (kind, value) = jepsen(is_start, value);
            format!("{{:type :{kind}, :f :{op}, :value {value}, :process {thread}}}")
        });
        let log = self.events("", |thread, is_start, op, value| {
            let (kind, value) = jepsen(is_start, value);
            format!("INFO  jepsen.util - {thread}\t:{kind}\t:{op}\t{value}")
        });
        let violin =
            self.events("# @object atomic-stack\n", |thread, is_start, op, value| match is_start {
                true => format!("[{thread}] call {op}({})", field("", value)),
                false => format!("[{thread}] return{}", field(" ", value)),
            });
        let (mut operations, mut fastlin) = (String::new(), String::from("# stack\n"));
        for Call { thread, is_push, value, start, end } in &self.calls {
            let (op, role) = if *is_push { ("push", "input") } else { ("pop", "output") };
            let _ = writeln!(fastlin, "{op} {value} {start} {end}");
            let _ = writeln!(
                operations,
                r#"{{"thread":{thread},"op":"{op}","{role}":{value},"start":{start},"end":{end}}}"#
            );
        }
        vec![
            ("native-lines", lines),
            ("native-document", document),
            ("native-operations", operations),
            ("jepsen-edn", edn),
            ("jepsen-log", log),
            ("violin", violin),
            ("fastlin", fastlin),
        ]
    }

    fn events(
        &self,
        header: &str,
        line: impl Fn(usize, bool, &str, Option<u32>) -> String,
    ) -> String {
        let mut text = String::from(header);
        for (event, &call) in self.events.iter().enumerate() {
            let Call { thread, is_push, value, start, .. } = self.calls[call];
            let (is_start, op) = (event == start, if is_push { "push" } else { "pop" });
            text += &line(thread, is_start, op, (is_start == is_push).then_some(value));
            text.push('\n');
        }
        text
    }
}

fn field(prefix: &str, value: Option<u32>) -> String {
    value.map(|value| format!("{prefix}{value}")).unwrap_or_default()
}
