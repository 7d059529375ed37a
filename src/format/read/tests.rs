//! How a file is read must not depend on how much of it is read at a time.

use fastrand::Rng;

use super::{Reader, Sizes};
use crate::format::Format;
use histcheck_core::internal::Tables;

const SPELLINGS: usize = 11;

/// One event of a stack's run.
struct StackEvent {
    thread: usize,
    kind: &'static str,
    op: &'static str,
    value: usize,
}

fn events(random: &mut Rng) -> Vec<StackEvent> {
    let mut running = [None; 3];
    let event = |_| {
        let thread = random.usize(..running.len());
        let (kind, (op, value)) = match running[thread].take() {
            Some(call) => (["ok", "ok", "fail", "info"][random.usize(..4)], call),
            None => {
                let call = (["push", "pop"][random.usize(..2)], random.usize(..1000));
                ("invoke", *running[thread].insert(call))
            }
        };
        StackEvent { thread, kind, op, value }
    };
    (0..24).map(event).collect()
}

/// A history in one of the spellings, with whatever may stand before, between and within its records.
fn text(spelling: usize, random: &mut Rng) -> String {
    let events = events(random);
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let mut text = match spelling {
        0 | 1 => pick(&["", "{\"spec\":\"stack\"}\n", "{\n\"histcheck\":\n1\n}\n"]).into(),
        2 => format!("{{\"note\":\"{}\",\n\"events\":[\n", "x".repeat(200)),
        4 => "; a comment\n".repeat(20) + pick(&["[", "("]),
        7 | 8 => "INFO [main] jepsen.core: waiting\n".repeat(20) + pick(&["", "{:name \"t\"\n}\n"]),
        9 => "# a comment\n".repeat(20) + pick(&["", "# @object my-queue\n"]),
        10 => "# a comment\n".repeat(20) + pick(&["# stack\n", "# set\n"]),
        _ => String::new(),
    };
    for (time, StackEvent { thread, kind, op, value }) in events.iter().enumerate() {
        let row = format!("{thread}\t:{kind}\t:{op}\t{value}");
        let is_refused = ["fail", "info"].contains(kind);
        let gap = pick(&["", "", "", "\n", "\n\n  "]);
        let json = |caller: &str, name: &str| {
            format!(
                "{{\"type\":\"{kind}\",{gap}\"{caller}\":{thread},\"{name}\":\"{op}\",\"value\":{gap}[{value},{gap}\"ж\"]}}"
            )
        };
        text += &match spelling {
            0 => match pick(&["", "", "", "", "", "["]) {
                "" => json("thread", "op"),
                _ => format!("[\n{}\n]", json("thread", "op")),
            },
            1 => {
                format!("{{\"thread\":{time},{gap}\"op\":\"{op}\",\"start\":{value},\"end\":1000}}")
            }
            2 => json("thread", "op") + if time + 1 < events.len() { "," } else { "]}" },
            3 | 4 => format!(
                "{}{{:type :{kind},{gap} :f :{op}, :value [:a{gap} {value}], :process {thread}{}}}",
                pick(&["", "", "#jepsen.history.Op", "#Op\n", "#_{:a\n1}\n"]),
                pick(&[
                    "",
                    "",
                    " :error \"a\n{:type :ok}\nb\"",
                    " :error #error {\n:via\n[{:a}]\n}"
                ]),
            ),
            5 => json("process", "f"),
            6 if is_refused => {
                row + pick(&["", "\tlost:\n\n{:status :ok}\nsee 1 :ok :pop 2", "\t\nwhy"])
            }
            6 => row,
            7 => {
                pick(&["jepsen.util: ", "jepsen.print - [ 12 ] "]).to_owned()
                    + &row
                    + pick(&["", "", "\n\tat a.b(c.clj:1)", "\nmy.test: 0\t:ok\t:pop\t1"])
            }
            8 => serde_json::json!({"message": row, "logger_name": "jepsen.util"}).to_string(),
            9 if *kind == "invoke" => format!("[{thread}] call {op}({value})"),
            9 => format!("[{thread}] ret {value}{}", pick(&["", " # @object atomic-stack"])),
            _ => format!("{op} {value} {time} {}", pick(&["24", "30", "18446744073709551615"])),
        };
        text += pick(&["\n", "\n", "\n", "\n \n"]);
    }
    if spelling == 4 {
        text += if text.contains("\n(") { ")" } else { "]" };
    }
    text.replace('\n', pick(&["\n", "\n", "\r\n", "\r"]))
}

fn damage(bytes: &mut Vec<u8>, random: &mut Rng) {
    const PATCHES: [&[u8]; 10] =
        [b"{", b"}", b"[", b"]", b"\"", b"\n", b"\r", b"\xe9", b"#_", b"\n?\n"];
    for _ in 0..random.usize(1..3) {
        let at = random.usize(..=bytes.len());
        let end = bytes.len().min(at + random.usize(..3));
        match random.choice(0..PATCHES.len() + 3).and_then(|patch| PATCHES.get(patch)) {
            Some(patch) => drop(bytes.splice(at..end, patch.iter().copied())),
            None => bytes.truncate(at),
        }
    }
}

/// Everything that reading gives: the history with its lines and warnings, or the fault.
fn reading(reader: &Reader, bytes: &[u8]) -> Result<String, String> {
    let recording = reader.read(bytes).map_err(|error| {
        let cause = error.to_string().lines().next().unwrap_or_default().to_owned();
        format!("{cause} (a history: {})", !error.is_not_a_history())
    })?;
    let mut native = Vec::new();
    recording.write_native(&mut native).unwrap();
    let (format, warnings, sources) =
        (recording.format(), &recording.warnings, recording.sources());
    Ok(format!(
        "{format} {warnings:?} {:?}\n{}",
        sources.tables().lines,
        String::from_utf8(native).unwrap()
    ))
}

#[test]
fn no_reading_depends_on_where_a_block_or_the_head_ends() {
    let pools =
        [1, 2].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    for seed in 0..300 * SPELLINGS {
        let mut random = Rng::with_seed(seed as u64);
        let mut bytes = text(seed % SPELLINGS, &mut random).into_bytes();
        let is_damaged = random.u8(..3) > 0;
        if random.u8(..8) == 0 {
            let text = format!("\u{feff}{}", String::from_utf8(bytes).unwrap());
            bytes = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        }
        if is_damaged {
            damage(&mut bytes, &mut random);
        }
        let mut reader = Reader::new()
            .allow_truncated(random.bool())
            .allow_skipped_rows(!is_damaged || seed % 2 == 0);
        if is_damaged && random.u8(..8) == 0 {
            reader = reader.format(*random.choice(Format::ALL).unwrap());
        }
        let (whole, shown) = (reading(&reader, &bytes), String::from_utf8_lossy(&bytes));
        assert!(is_damaged || whole.is_ok(), "{whole:?}, {shown:?}");
        for (most, pool) in [(4, 0), (60, 0), (600, 0), (200, 1)] {
            let sizes = Sizes { head: random.usize(1..10 * most), block: random.usize(1..most) };
            let reader = Reader { sizes, ..reader.clone() };
            let in_blocks = pools[pool].install(|| reading(&reader, &bytes));
            assert_eq!(in_blocks, whole, "seed {seed}, {sizes:?}, {shown:?}");
        }
    }
}
