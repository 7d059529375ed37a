//! What a level forbids, under the names that Adya and Elle give it.

use super::level::Keeps;
use crate::spec::shape::{BadRead, Link, Objection, Versions};

/// From the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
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

#[derive(Clone, Debug)]
pub(crate) enum Evidence {
    Read(BadRead),
    /// Each transaction, with its link to the next.
    Cycle(Vec<(u32, Link)>),
    /// Transactions that are likely to be in a core.
    Suspects(Vec<u32>),
}

#[derive(Clone, Debug)]
pub(crate) struct Anomaly {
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

    fn of_read(read: BadRead) -> Self {
        let kind = match read.objection {
            Objection::Unwritten => Kind::GarbageRead,
            Objection::Repeated => Kind::DuplicateElements,
            Objection::LacksOwn | Objection::OwnNotLast | Objection::OwnFuture => Kind::Internal,
            Objection::Failed(_) => Kind::G1a,
            Objection::Intermediate(_) => Kind::G1b,
            Objection::OutOfTurn(_) | Objection::Disagrees(_) => Kind::IncompatibleOrder,
        };
        Self::new(kind, Evidence::Read(read))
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
            Evidence::Read(read) => read.suspects(),
            Evidence::Cycle(cycle) => cycle.iter().map(|&(txn, _)| txn).collect(),
            Evidence::Suspects(suspects) => suspects.clone(),
        }
    }
}

/// The first example of each kind, the worst first.
#[derive(Clone, Debug, Default)]
pub struct Anomalies(pub(crate) Vec<Anomaly>);

impl Anomalies {
    pub(super) fn of_reads(versions: &Versions) -> Self {
        let mut found = Self::default();
        versions.bad_reads.iter().for_each(|&read| found.add(Anomaly::of_read(read)));
        found
    }

    pub(crate) fn add(&mut self, anomaly: Anomaly) {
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
