//! What a level forbids, under the names that Adya and Elle give it.

use super::level::Keeps;

/// From the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    GarbageRead,
    DuplicateElements,
    Internal,
    G0,
    IncompatibleOrder,
    G1a,
    G1b,
    G1c,
    FracturedRead,
    CausalityViolation,
    GSingle,
    GNonadjacent,
    G2,
    /// Each order of the writes leaves some cycle.
    NoWriteOrder,
}

/// Why one transaction must come before another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Link {
    #[default]
    WriteWrite,
    WriteRead,
    ReadWrite,
    /// The second half of a [`ReadWrite`](Self::ReadWrite), from a gate.
    Onward,
    /// The level keeps their order in time, or on their thread.
    Order,
    /// A transaction that had seen the first read what the second wrote to a key of the first.
    Seen,
}

/// What is wrong with a read, whatever the order.
#[derive(Clone, Copy, Debug)]
pub(super) enum Objection {
    Unwritten,
    Repeated,
    /// It lacks the value, which its own transaction had written.
    LacksOwn,
    /// It has the value, its own transaction's, in another place than at its end.
    OwnNotLast,
    /// Its own transaction wrote the value only later.
    OwnFuture,
    /// This transaction wrote the value, and failed.
    Failed(u32),
    /// This transaction wrote the value, and then one that the read lacks.
    Intermediate(u32),
    /// This transaction wrote another value first, which the read lacks or has later.
    OutOfTurn(u32),
    /// This transaction's read has another value in its place.
    Disagrees(u32),
}

#[derive(Clone, Debug)]
pub(super) enum Evidence {
    Read {
        txn: u32,
        key: u32,
        value: u32,
        objection: Objection,
    },
    /// Each transaction, with its link to the next.
    Cycle(Vec<(u32, Link)>),
    /// Transactions that are likely to be in a core.
    Suspects(Vec<u32>),
}

#[derive(Clone, Debug)]
pub(super) struct Anomaly {
    pub kind: Kind,
    /// The order that it rests on.
    pub keeps: Keeps,
    /// Such as "write-skew".
    pub common_name: Option<&'static str>,
    pub evidence: Evidence,
}

impl Anomaly {
    pub fn new(kind: Kind, evidence: Evidence) -> Self {
        Self { kind, keeps: Keeps::Nothing, common_name: None, evidence }
    }

    pub fn of_read(txn: u32, key: u32, (value, objection): (u32, Objection)) -> Self {
        let kind = match objection {
            Objection::Unwritten => Kind::GarbageRead,
            Objection::Repeated => Kind::DuplicateElements,
            Objection::LacksOwn | Objection::OwnNotLast | Objection::OwnFuture => Kind::Internal,
            Objection::Failed(_) => Kind::G1a,
            Objection::Intermediate(_) => Kind::G1b,
            Objection::OutOfTurn(_) | Objection::Disagrees(_) => Kind::IncompatibleOrder,
        };
        Self::new(kind, Evidence::Read { txn, key, value, objection })
    }

    /// Such as "G-single-realtime".
    pub fn name(&self) -> Option<String> {
        let kind = match self.kind {
            Kind::GarbageRead => "garbage-read",
            Kind::DuplicateElements => "duplicate-elements",
            Kind::Internal => "internal",
            Kind::G0 => "G0",
            Kind::IncompatibleOrder => "incompatible-order",
            Kind::G1a => "G1a",
            Kind::G1b => "G1b",
            Kind::G1c => "G1c",
            Kind::FracturedRead => "fractured-read",
            Kind::CausalityViolation => return Some("causality-violation".into()),
            Kind::GSingle => "G-single",
            Kind::GNonadjacent => "G-nonadjacent",
            Kind::G2 => "G2",
            Kind::NoWriteOrder => return None,
        };
        Some(kind.to_owned() + ["", "-process", "-realtime"][self.keeps as usize])
    }

    pub fn suspects(&self) -> Vec<u32> {
        match &self.evidence {
            Evidence::Read { txn, objection, .. } => match *objection {
                Objection::Failed(other)
                | Objection::Intermediate(other)
                | Objection::OutOfTurn(other)
                | Objection::Disagrees(other) => vec![*txn, other],
                _ => vec![*txn],
            },
            Evidence::Cycle(cycle) => cycle.iter().map(|&(txn, _)| txn).collect(),
            Evidence::Suspects(suspects) => suspects.clone(),
        }
    }
}

/// The first example of each kind, the worst first.
#[derive(Clone, Debug, Default)]
pub struct Anomalies(pub(super) Vec<Anomaly>);

impl Anomalies {
    pub(super) fn add(&mut self, anomaly: Anomaly) {
        let rank = |it: &Anomaly| (it.keeps, it.kind, it.common_name.is_none(), it.common_name);
        if let Err(place) = self.0.binary_search_by_key(&rank(&anomaly), rank) {
            self.0.insert(place, anomaly);
        }
    }

    /// Each kind's name, and after it the common names that fit.
    pub fn names(&self) -> Vec<String> {
        let both = |it: &Anomaly| [it.name(), it.common_name.map(String::from)];
        let names: indexmap::IndexSet<String> = self.0.iter().flat_map(both).flatten().collect();
        names.into_iter().collect()
    }
}
