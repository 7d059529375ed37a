//! Every scenario up to a size, the smallest first.
//!
//! A letter is an operation with one way of taking its choices, and a scenario is a word for the
//! set-up and one for each thread. Where all threads may call the same operations, scenarios that
//! differ only in the order of their threads count as one.

use std::collections::HashSet;
use std::ops::ControlFlow;

use fastrand::Rng;

use super::Generator;
use crate::any::Op;
use crate::draw::Choices;
use crate::subject::Operation;
use crate::{Draw, Error, Scenario};

/// Two keys show both a collision and its absence.
const KEYS: u64 = 2;
const MOST_SCENARIOS: usize = 200_000;

struct Letter<'a> {
    operation: &'a Operation<Op>,
    script: Choices,
}

/// The words chosen so far, as indices into the alphabets: the set-up's, and then each thread's.
struct Speller<'a> {
    generator: &'a Generator,
    alphabets: Vec<Vec<Letter<'a>>>,
    words: Vec<Vec<usize>>,
    found: Vec<Scenario<Op>>,
    most: usize,
    /// The fewest parallel calls of a thread.
    shortest: usize,
}

impl Generator {
    /// Up to `wanted` scenarios of up to `setup` calls and then up to `parallel` ones, and whether
    /// they are a sample. If the size allows more, half are the smallest and half are random.
    pub fn small(
        &self,
        (setup, parallel): (usize, usize),
        wanted: Option<usize>,
        seed: u64,
    ) -> Result<(Vec<Scenario<Op>>, bool), Error> {
        let most = wanted.unwrap_or(usize::MAX).clamp(1, MOST_SCENARIOS);
        let mut scenarios = match self.every(setup, parallel, most) {
            Ok(all) => return Ok((all, false)),
            Err(smallest) if wanted.is_some() => smallest,
            Err(_) => return Err(Error::TooManyScenarios(most)),
        };
        scenarios.truncate(most / 2);
        #[expect(
            clippy::mutable_key_type,
            reason = "a `SmallBox` has a cell only for what it holds"
        )]
        let mut taken: HashSet<_> = scenarios.iter().cloned().collect();
        let mut rng = Rng::with_seed(seed);
        let drawn = (0..most * 10).map(|_| {
            let setup = rng.usize(..=setup);
            self.short(&mut rng, setup, parallel)
        });
        scenarios.extend(drawn.filter(|drawn| taken.insert(drawn.clone())).take(most - most / 2));
        Ok((scenarios, true))
    }

    /// Every scenario of up to `setup` calls and then up to `parallel` ones, at least one on each
    /// thread. If there are more than `most`, the error has the first of them.
    fn every(
        &self,
        setup: usize,
        parallel: usize,
        most: usize,
    ) -> Result<Vec<Scenario<Op>>, Vec<Scenario<Op>>> {
        let mut speller = self.speller(most, 1);
        let spelled = (self.threads..=parallel).try_for_each(|parallel| {
            (0..=setup).try_for_each(|setup| speller.word(setup, parallel))
        });
        if spelled.is_continue() { Ok(speller.found) } else { Err(speller.found) }
    }

    /// Every scenario of just so many parallel calls, and no others. With `may_idle`, a thread may have none.
    pub fn clients(&self, calls: usize, may_idle: bool) -> Result<Vec<Scenario<Op>>, Error> {
        let mut speller = self.speller(MOST_SCENARIOS, usize::from(!may_idle));
        if speller.word(0, calls).is_break() {
            return Err(Error::TooManyScenarios(MOST_SCENARIOS));
        }
        let bare = |Scenario { threads, drains, .. }| Scenario {
            threads,
            is_undrained: !Vec::is_empty(&drains),
            ..Scenario::new()
        };
        Ok(speller.found.into_iter().map(bare).collect())
    }

    fn speller(&self, most: usize, shortest: usize) -> Speller<'_> {
        let mut alphabets = vec![alphabet(self.changers(), most)];
        alphabets.extend((0..self.threads).map(|thread| alphabet(self.allowed_on(thread), most)));
        Speller { generator: self, alphabets, words: Vec::new(), found: Vec::new(), most, shortest }
    }
}

impl Speller<'_> {
    /// Spells the next word with `length` letters, and the ones after it with `rest` in all.
    fn word(&mut self, length: usize, rest: usize) -> ControlFlow<()> {
        self.words.push(Vec::new());
        self.letters(length, rest)?;
        self.words.pop();
        ControlFlow::Continue(())
    }

    fn letters(&mut self, length: usize, rest: usize) -> ControlFlow<()> {
        let word = self.words.len() - 1;
        if length > 0 {
            return (0..self.alphabets[word].len()).try_for_each(|letter| {
                self.words[word].push(letter);
                self.letters(length - 1, rest)?;
                self.words[word].pop();
                ControlFlow::Continue(())
            });
        }
        if self.repeats_another_order() {
            return ControlFlow::Continue(());
        }
        match self.generator.threads - word {
            0 if self.found.len() == self.most => ControlFlow::Break(()),
            0 => {
                // One that had to lose calls repeats a smaller one.
                let scenario = self.scenario();
                let calls = scenario.setup.len() + scenario.parallel_count();
                let fitted = self.generator.subject.fit(scenario);
                if fitted.setup.len() + fitted.parallel_count() == calls {
                    self.found.push(fitted);
                }
                ControlFlow::Continue(())
            }
            1 => self.word(rest, 0),
            threads_left => (self.shortest..=rest - self.shortest * (threads_left - 1))
                .try_for_each(|length| self.word(length, rest - length)),
        }
    }

    fn repeats_another_order(&self) -> bool {
        self.generator.subject.operations.iter().all(|operation| operation.only_on.is_none())
            && !self.words[1..].is_sorted_by_key(|word| (word.len(), word))
    }

    fn scenario(&self) -> Scenario<Op> {
        let mut draw = Draw::scripted(self.words.iter().map(Vec::len).sum(), KEYS);
        let mut parts = self.words.iter().zip(&self.alphabets).map(|(word, alphabet)| {
            let calls = word.iter().map(|&letter| {
                let Letter { operation, script } = &alphabet[letter];
                draw.follow(script.clone());
                (operation.first_thread(), (operation.generate)(&mut draw))
            });
            calls.collect::<Vec<_>>()
        });
        let mut scenario = Scenario::new();
        scenario.setup = parts.next().unwrap_or_default();
        scenario.threads =
            parts.map(|calls| calls.into_iter().map(|(_, op)| op).collect()).collect();
        self.generator.close(&mut scenario, &mut draw);
        scenario
    }
}

/// The letters of `operations`. More than `most` of one operation make too many scenarios anyway.
fn alphabet<'a>(
    operations: impl Iterator<Item = &'a Operation<Op>>,
    most: usize,
) -> Vec<Letter<'a>> {
    let mut letters = Vec::new();
    for operation in operations {
        let scripts = Draw::enumerate(KEYS, &*operation.generate).take(most + 1);
        letters.extend(scripts.map(|(_, script)| Letter { operation, script }));
    }
    letters
}
