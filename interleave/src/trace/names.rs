//! Short names for addresses, which are the same in every run.
//!
//! A block that some value points to is `p1`, `p2` and so on. An atomic is named as the source names
//! it, such as `head`. If it lies in such a block it is `p1.next`, and otherwise a second atomic of
//! the same name is `head#2`.

use std::collections::HashMap;
use std::ops::Range;

use super::source::Files;
use super::{Recording, Source, Step, Word};

/// Methods that only get at a value, besides those that start with `as_`.
const ACCESSORS: [&str; 7] = ["add", "cast", "deref", "get", "get_mut", "get_unchecked", "unwrap"];

pub(super) struct Names<'a> {
    blocks: &'a [Range<usize>],
    /// The starts of the blocks that some value points to.
    pointed_to: Vec<usize>,
    /// Those of them that have been named, in the order of their numbers.
    numbered: Vec<usize>,
    /// For each address, the first name that the source gives it.
    fields: HashMap<usize, String>,
    /// The addresses that have been given each name.
    namesakes: HashMap<String, Vec<usize>>,
}

impl<'a> Names<'a> {
    pub fn new(recording: &'a Recording, files: &mut Files) -> Self {
        let mut names = Self {
            blocks: &recording.blocks,
            pointed_to: Vec::new(),
            numbered: Vec::new(),
            fields: HashMap::new(),
            namesakes: HashMap::new(),
        };
        for (_, _, step) in recording.steps() {
            // The finding is about this block, so its fields are named after it.
            if step.fault.is_some() && step.verb == "free" {
                names.pointed_to.extend(step.address);
            }
            for word in step.read.iter().chain(&step.written) {
                let target = names.target(*word).filter(|start| !names.pointed_to.contains(start));
                names.pointed_to.extend(target);
            }
            if let Some(address) = step.address.filter(|at| !names.fields.contains_key(at)) {
                names.fields.extend(field(step, files).map(|field| (address, field)));
            }
        }
        names
    }

    /// Whether some value points to the block that holds `address`.
    pub fn is_pointed_to(&self, address: usize) -> bool {
        self.pointed_to.contains(&self.block_of(address).unwrap_or(address))
    }

    pub fn word(&mut self, word: Word) -> String {
        match (word, self.target(word)) {
            (Word::Number(number), Some(start)) => self.pointer(start, number as usize - start),
            (Word::Pointer(address), Some(start)) => self.pointer(start, address - start),
            (Word::Pointer(_), None) => "null".into(),
            (Word::Number(number), None) if number.unsigned_abs() > 0xffff => {
                format!("{:#x}", number as u64)
            }
            (Word::Number(number), None) => number.to_string(),
            (Word::Bool(flag), _) => flag.to_string(),
        }
    }

    /// Names the block that starts at `start` as a pointer to it would be, whether or not one is seen.
    pub fn block(&mut self, start: usize) -> String {
        self.pointer(start, 0)
    }

    pub fn address(&mut self, address: usize) -> String {
        let field = self.fields.get(&address).cloned();
        let start = self.block_of(address).filter(|start| self.pointed_to.contains(start));
        let name = match (start, field) {
            (Some(start), None) => return self.pointer(start, address - start),
            (Some(start), Some(field)) => format!("{}.{field}", self.pointer(start, 0)),
            (None, field) => field.unwrap_or_else(|| "cell".into()),
        };
        match position(self.namesakes.entry(name.clone()).or_default(), address) {
            0 => name,
            earlier => format!("{name}#{}", earlier + 1),
        }
    }

    /// The start of the block that `word` points to, if it is a pointer.
    fn target(&self, word: Word) -> Option<usize> {
        match word {
            Word::Number(number) => self.block_of(usize::try_from(number).ok()?),
            Word::Pointer(0) | Word::Bool(_) => None,
            Word::Pointer(address) => self.block_of(address).or(Some(address)),
        }
    }

    fn block_of(&self, address: usize) -> Option<usize> {
        self.blocks.iter().find(|block| block.contains(&address)).map(|block| block.start)
    }

    fn pointer(&mut self, start: usize, offset: usize) -> String {
        let number = position(&mut self.numbered, start) + 1;
        if offset == 0 { format!("p{number}") } else { format!("p{number}+{offset}") }
    }
}

/// Where `item` is in `items`, to which it is added if it is new.
fn position(items: &mut Vec<usize>, item: usize) -> usize {
    items.iter().position(|&other| other == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}

fn field(step: &Step, files: &mut Files) -> Option<String> {
    let mut sources = step.source.iter().chain(&step.origin);
    sources.find_map(|source| receiver(&text_before(source, files)?))
}

/// The code that leads up to `source`, which for a method call is where the method is named.
fn text_before(source: &Source, files: &mut Files) -> Option<String> {
    const LINES_BACK: usize = 3;
    let (line, lines) = ((source.line as usize).checked_sub(1)?, files.lines(source));
    let start = lines.get(line)?.chars().take((source.column as usize).checked_sub(1)?);
    let earlier = lines[line.saturating_sub(LINES_BACK)..line].iter();
    let code = earlier.map(|line| line.split_once("//").map_or(&**line, |(code, _)| code));
    Some(Vec::from_iter(code).join(" ") + " " + &String::from_iter(start))
}

/// What a method is called on, given the code up to its name: `slots` for `self.slots[i].`.
fn receiver(code: &str) -> Option<String> {
    let mut code = code.trim_end().strip_suffix('.')?.trim_end();
    loop {
        code = without_brackets(code)?;
        let rest = code.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_');
        let name = &code[rest.len()..];
        let is_access = name.starts_with("as_") || ACCESSORS.contains(&name);
        if name.starts_with(|c: char| !c.is_ascii_digit()) && !is_access {
            return (name != "self").then(|| name.into());
        }
        // That or a field of a tuple says little, so take the name before it.
        code = rest.strip_suffix('.').filter(|_| !name.is_empty())?;
    }
}

/// `code` without the indices and arguments at its end.
fn without_brackets(mut code: &str) -> Option<&str> {
    while code.ends_with([')', ']']) {
        let mut depth = 0;
        let (opening, _) = code.char_indices().rev().find(|(_, c)| {
            depth += i32::from(matches!(c, ')' | ']')) - i32::from(matches!(c, '(' | '['));
            depth == 0
        })?;
        code = &code[..opening];
    }
    Some(code)
}

#[cfg(test)]
mod tests {
    use super::receiver;

    #[test]
    fn an_atomic_is_named_after_what_the_method_is_called_on() {
        for (code, name) in [
            ("let top = self.head.", Some("head")),
            ("unsafe { (*node).next.", Some("next")),
            ("self.slots[at(i) % N].", Some("slots")),
            ("self.tail.0.", Some("tail")),
            ("self.state()   .", Some("state")),
            ("self.slots.get(i).unwrap().as_ref().", Some("slots")),
            ("self.0.", None),
            ("(*pointer).", None),
            ("let x = fence", None),
        ] {
            assert_eq!(receiver(code).as_deref(), name, "{code}");
        }
    }
}
