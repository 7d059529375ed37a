//! What each form of sentence claims. A sentence of no known form is taken for untrue.

use serde_json::{Value, json};

use super::facts::{Blamed, found_by, in_words, offers, place_of};
use super::fill;
use super::model::{Call, Fate, File};

/// A form of words, and whether it is true with these gaps. The first form that fits is meant.
type Claim = (&'static str, for<'a> fn(&Blamed<'a>, &[&'a str]) -> bool);

fn value(text: &str) -> Value {
    text.parse().unwrap_or_else(|_| panic!("{text} is no value"))
}

/// What may follow "but", once the blamed call's own key is struck out.
const OBJECTIONS: &[Claim] = &[
    ("in the state {}, where the longest legal order ends, the specification {}", |it, gaps| {
        it.is_dead_end(it.file, gaps[0], gaps[1], false)
    }),
    (
        "in the state {}, where the longest legal order of the core ends, the specification {}",
        |it, gaps| it.is_dead_end(it.core, gaps[0], gaps[1], false),
    ),
    ("in the state {}, where the calls start, the specification {}", |it, gaps| {
        it.is_dead_end(it.file, gaps[0], gaps[1], true)
    }),
    ("in the state {}, where the core starts, the specification {}", |it, gaps| {
        it.is_dead_end(it.core, gaps[0], gaps[1], true)
    }),
    ("{} was never {}", |it, gaps| {
        let found = value(gaps[0]);
        let gives = |call: &Call| offers(it.file, call).iter().any(|offer| offer.1 == found);
        let is_ever_given = it.file.calls.iter().any(|call| call.may_take_effect() && gives(call));
        it.is_unsupplied(&found) && !is_ever_given && it.appends().count() == 0
    }),
    ("{} was not {} until later", |it, gaps| {
        let found = value(gaps[0]);
        it.is_unsupplied(&found)
            && it.givers(&found).iter().any(|giver| *giver != it.call && giver.took_effect())
    }),
    ("{} was not {} until later, if at all", |it, gaps| {
        let found = value(gaps[0]);
        it.is_unsupplied(&found)
            && it.givers(&found).iter().any(|giver| giver.fate == Fate::Pending)
    }),
    ("{} was {} by no other call", |it, gaps| {
        let found = value(gaps[0]);
        it.is_unsupplied(&found) && it.givers(&found) == [it.call]
    }),
    ("{} had not yet been written", |it, gaps| {
        it.is_unsupplied(&value(gaps[0]))
            && it.appends().all(|append| it.file.precedes(it.call, append))
    }),
    ("the lock was free", |it, _| it.is_unsupplied(&json!(true))),
    ("{} was not in the set", |it, gaps| {
        it.place.1 == Some(value(gaps[0])) && it.is_unsupplied(&json!(true))
    }),
    ("{} was in the set", |it, gaps| {
        it.place.1 == Some(value(gaps[0])) && it.is_unsupplied(&json!(false))
    }),
    ("{} was not {}", |it, gaps| {
        let found = value(gaps[0]);
        it.is_unsupplied(&found) && it.givers(&found).is_empty()
    }),
    ("{} had already taken it", |it, gaps| {
        let Some(found) = &it.found else { return false };
        let mut gone = it.takers(found);
        gone.retain(|taker| it.file.precedes(taker, it.call));
        gone.iter().any(|taker| taker.name() == gaps[0])
            && gone.len() >= it.initial_copies(found) + it.timely_givers(found).len()
    }),
    ("{} had been {} and was still {}", |it, gaps| it.is_still_inside(&value(gaps[0]))),
    ("{} is greater and was still {}", |it, gaps| {
        let rival = value(gaps[0]);
        rival.as_i64() > it.found.as_ref().and_then(Value::as_i64) && it.is_still_inside(&rival)
    }),
    ("{} is less and was still {}", |it, gaps| {
        let rival = value(gaps[0]);
        rival.as_i64() < it.found.as_ref().and_then(Value::as_i64) && it.is_still_inside(&rival)
    }),
    ("{} was pushed after {} and was still on the stack", |it, gaps| {
        let (rival, found) = (value(gaps[0]), value(gaps[1]));
        let own = it.timely_givers(&found);
        let is_later = |add: &&Call| own.iter().all(|own| it.file.precedes(own, add));
        it.givers(&rival).iter().any(is_later) && is_overtaken(it, &rival, &found)
    }),
    ("{} was enqueued before {} and was still in the queue", |it, gaps| {
        let (rival, found) = (value(gaps[0]), value(gaps[1]));
        let is_earlier =
            |add: &&Call| it.givers(&found).iter().any(|own| it.file.precedes(add, own));
        (it.initial_copies(&rival) > 0 || it.givers(&rival).iter().any(is_earlier))
            && is_overtaken(it, &rival, &found)
    }),
    ("{} was still {}", |it, gaps| it.is_still_inside(&value(gaps[0]))),
    ("{} had already freed the lock", |it, gaps| {
        it.is_stale(gaps[0], &json!(false), Blamed::wrote)
    }),
    ("{} had already taken the lock", |it, gaps| it.is_stale(gaps[0], &json!(true), Blamed::wrote)),
    ("{} had already found {} absent", |it, gaps| it.is_stale(gaps[0], &json!(false), Blamed::saw)),
    ("{} had already found {} present", |it, gaps| it.is_stale(gaps[0], &json!(true), Blamed::saw)),
    ("{} had already removed {}", |it, gaps| it.is_stale(gaps[0], &json!(false), Blamed::wrote)),
    ("that lacks what {} had already added", |it, gaps| {
        let text = it.found.as_ref().and_then(Value::as_str).unwrap_or_default();
        it.appends().any(|append| {
            let part = append.argument.as_ref().and_then(Value::as_str).unwrap();
            append.name() == gaps[0] && !text.contains(part) && it.is_between(append)
        })
    }),
    ("{} had already added {}", |it, gaps| it.is_stale(gaps[0], &json!(true), Blamed::wrote)),
    ("{} had already seen {} in its place", |it, gaps| {
        it.is_stale(gaps[0], &value(gaps[1]), Blamed::saw)
    }),
    ("{} had already written {} since {} was last there", |it, gaps| {
        it.found == Some(value(gaps[2])) && it.is_stale(gaps[0], &value(gaps[1]), Blamed::wrote)
    }),
    ("{} had already replaced {}", |it, gaps| {
        let found = value(gaps[1]);
        it.found.as_ref() == Some(&found)
            && it.named(gaps[0]).any(|call| replaced(it, call, &found))
    }),
    ("{} had already {}, which that does not start with", |it, gaps| {
        let (other, did) = shown(gaps[1]);
        let text = it.found.as_ref().and_then(Value::as_str).unwrap_or_default();
        other.as_str().is_some_and(|start| !text.starts_with(start))
            && it.named(gaps[0]).any(|call| did(it, call, &other) && it.is_between(call))
    }),
    (
        "{} had already {}, and no legal order of the core's other calls puts {} there in time",
        |it, gaps| {
            let (other, did) = shown(gaps[1]);
            // If one did, the read could join it.
            it.found == Some(value(gaps[2]))
                && !it.core.holds()
                && it
                    .named(gaps[0])
                    .any(|call| did(it, call, &other) && it.file.precedes(call, it.call))
        },
    ),
];

/// What may follow a semicolon.
const ASIDES: &[Claim] = &[
    ("{} is recorded as failed", |it, gaps| {
        near_misses(it, gaps[0]).any(|call| call.fate == Fate::Failed && call.start < it.call.end)
    }),
    ("{} began after the {} had returned, and failed", |it, gaps| {
        near_misses(it, gaps[0]).any(|call| call.fate == Fate::Failed && call.start > it.call.end)
    }),
    ("{} returned {}, and changed nothing", |it, gaps| {
        near_misses(it, gaps[0])
            .any(|call| call.is_refused() && call.result == Some(value(gaps[1])))
    }),
    ("it was {} to another key, by {}", |it, gaps| {
        let is_elsewhere = |(place, value)| place != it.place && Some(value) == it.found;
        it.named(gaps[1])
            .any(|call| call.took_effect() && offers(it.file, call).into_iter().any(is_elsewhere))
    }),
    ("{}, which differs only in type, was {} by {}", |it, gaps| {
        let found = it.found.as_ref().unwrap().to_string();
        found != gaps[0]
            && found.trim_matches('"') == gaps[0].trim_matches('"')
            && it.named(gaps[2]).any(|call| it.wrote(call, &value(gaps[0])))
    }),
];

/// What may be said of a value that was used up too often, and whether the counts are right.
const SHORTAGES: &[Claim] = &[
    ("{} at most {}, and at most {} by then", |it, gaps| {
        is_short(it, gaps[1], false, Some((gaps[2], false)))
    }),
    ("{} at most {}, and just {} by then", |it, gaps| {
        is_short(it, gaps[1], false, Some((gaps[2], true)))
    }),
    ("{}, and at most {} by then", |it, gaps| is_short(it, gaps[0], true, Some((gaps[1], false)))),
    ("{}, and just {} by then", |it, gaps| is_short(it, gaps[0], true, Some((gaps[1], true)))),
    ("{} only {}", |it, gaps| is_short(it, gaps[1], true, None)),
    ("{} at most {}", |it, gaps| is_short(it, gaps[1], false, None)),
];

pub fn forms() -> impl Iterator<Item = &'static str> {
    [OBJECTIONS, ASIDES, SHORTAGES].into_iter().flatten().map(|(form, _)| *form)
}

fn near_misses<'a>(it: &Blamed<'a>, name: &'a str) -> impl Iterator<Item = &'a Call> {
    it.named(name).filter(|call| it.found.as_ref().is_some_and(|found| it.offers(call, found)))
}

fn is_overtaken(it: &Blamed<'_>, rival: &Value, found: &Value) -> bool {
    it.found.as_ref() == Some(found)
        && it.is_still_inside(rival)
        && it.is_violated_by(&[rival, found], Some(found.clone()))
}

/// Whether `call` wrote over `found` itself, and not over something that had replaced it.
fn replaced(it: &Blamed<'_>, call: &Call, found: &Value) -> bool {
    let changes = |call: &Call| {
        offers(it.file, call).iter().any(|(place, value)| *place == it.place && value != found)
    };
    let is_out_of_the_way = |other: &Call| {
        other == call
            || it.file.precedes(call, other)
            || it.timely_givers(found).iter().any(|giver| it.file.precedes(other, giver))
    };
    let others = it.file.calls.iter().filter(|other| other.may_take_effect() && changes(other));
    changes(call)
        && call.took_effect()
        && it.is_between(call)
        && !it.is_unsupplied(found)
        && others.chain(it.appends()).all(is_out_of_the_way)
}

type Deed<'a> = fn(&Blamed<'a>, &Call, &Value) -> bool;

/// Reads "seen 2" or "written 2".
fn shown<'a>(words: &str) -> (Value, Deed<'a>) {
    match words.strip_prefix("seen ") {
        Some(seen) => (value(seen), Blamed::saw),
        None => (value(fill("written {}", words).unwrap()[0]), Blamed::wrote),
    }
}

/// The number at the end of "4 was pushed twice" or "3 times".
fn count(words: &str) -> usize {
    match words.rsplit(' ').collect::<Vec<_>>()[..] {
        ["once", ..] => 1,
        ["twice", ..] => 2,
        [_, number, ..] => number.parse().unwrap(),
        _ => panic!("{words} has no count"),
    }
}

fn takers_by_then<'a>(it: &Blamed<'a>) -> Vec<&'a Call> {
    let takers = it.found.iter().flat_map(|found| it.takers(found));
    takers.filter(|taker| taker.end <= it.call.end).collect()
}

fn is_short(it: &Blamed<'_>, total: &str, is_exact: bool, by_then: Option<(&str, bool)>) -> bool {
    let Some(found) = &it.found else { return false };
    let (givers, initial) = (it.givers(found), it.initial_copies(found));
    let copies =
        |counts: &dyn Fn(&Call) -> bool| initial + givers.iter().filter(|it| counts(it)).count();
    let is_right =
        |claimed, is_exact: bool, least, most| most <= claimed && (!is_exact || least == claimed);
    let (begun, ended) =
        (copies(&|giver| giver.start < it.call.end), copies(&|giver| giver.end <= it.call.end));
    is_right(count(total), is_exact, copies(&Call::took_effect), copies(&|_| true))
        && by_then.is_none_or(|(words, is_exact)| is_right(count(words), is_exact, ended, begun))
        && takers_by_then(it).len() > count(by_then.map_or(total, |(words, _)| words))
}

/// The form of `words`, if they are true.
fn check<'a>(claims: &[Claim], it: &Blamed<'a>, words: &'a str) -> Option<&'static str> {
    let (form, is_true) =
        claims.iter().find_map(|(form, test)| Some((*form, test(it, &fill(form, words)?))))?;
    is_true.then_some(form)
}

/// The forms that the reason is made of, if it is true of some call that it may mean.
pub fn judge(file: &File, core: &File, reason: &str) -> Option<Vec<&'static str>> {
    // The calls of a trimmed core are not the file's.
    if let Some(reason) = reason.strip_prefix("in the core, ") {
        return judge(core, core, reason);
    }
    let (subject, objection) = reason.split_once(", but ")?;
    let objection = objection.split(", and no use of").next()?;
    file.calls.iter().filter(|call| call.fate == Fate::Returned).find_map(|call| {
        let (name, result) = (call.name(), in_words(file, call.result.as_ref()));
        let returned = format!("returned {result}").trim_end().to_owned();
        let (mut place, mut found) = (place_of(file, call), found_by(file, call));
        let mut is_its_own = subject == format!("{name} {returned}");
        if let Some(gaps) = fill(&format!("{name} read {{}} at {{}}"), subject) {
            let read = json!(["read", value(gaps[1]), value(gaps[0])]);
            is_its_own = call.result.as_ref()?.as_array()?.contains(&read);
            (place.0, found) = (Some(value(gaps[1])), Some(value(gaps[0])));
        }
        // Another key than the call's own stays in the words, which then fit no form.
        let words = objection.replace(&format!(" at key {}", json!(place.0)), "");
        let it = Blamed { file, core, call, place, found };
        if is_its_own {
            let mut clauses = words.split("; ");
            let fact = check(OBJECTIONS, &it, clauses.next()?);
            return [fact]
                .into_iter()
                .chain(clauses.map(|aside| check(ASIDES, &it, aside)))
                .collect();
        }
        let takers = takers_by_then(&it);
        let names: Vec<String> = takers.iter().map(|taker| taker.name()).collect();
        let expected = match &names[..] {
            [first, second] => format!("{first} and {second} both {returned}"),
            [first, second, third] => format!("{first}, {second} and {third} all {returned}"),
            [_, others @ ..] => {
                format!("{name} and {} calls that ended before it all {returned}", others.len())
            }
            [] => return None,
        };
        let are_alike = takers.iter().all(|taker| taker.result == call.result);
        (subject == expected && are_alike).then(|| Some(vec![check(SHORTAGES, &it, &words)?]))?
    })
}
