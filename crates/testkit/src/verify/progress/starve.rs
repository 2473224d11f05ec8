//! Tries to starve each call that claims a bound: a rival gets in before every one of its steps.

use std::cell::RefCell;
use std::panic::Location;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use cas_core::sync::steps;

use super::Progress;
use crate::verify::run;
use crate::verify::scenario::MANY_KEYS;
use crate::verify::spec::{Checkable, Draw, Kind, Subject};

/// Calls of one kind that are tried from each start state.
const DUELS: usize = 40;
/// The rival's calls before each step.
const BURST: usize = 3;

struct Duel {
    steps_left: usize,
    rivals_turn: Sender<()>,
    own_turn: Receiver<()>,
}

thread_local! {
    static DUEL: RefCell<Option<Duel>> = const { RefCell::new(None) };
}

fn give_way(place: &'static Location<'static>) {
    DUEL.with_borrow_mut(|duel| {
        let duel: &mut Duel = duel.as_mut().expect("the hook is set only in a duel");
        if duel.steps_left == 0 {
            run::fail(format_args!(
                "starved: a call passed its bound on steps at {place}"
            ));
        }
        duel.steps_left -= 1;
        duel.rivals_turn.send(()).expect("the rival is there");
        duel.own_turn.recv().expect("the rival answers");
    });
}

impl<M: Checkable> Progress<M> {
    /// Returns the number of calls that were tried.
    pub(super) fn starve(&self) -> usize {
        let mut duels: usize = 0;
        for kind in &self.claimed {
            let Some((most, rival)) = kind.bound else {
                continue;
            };
            // Only the frozen thread's own lock could block a rival, and a wait-free call has none.
            let mut rivals: Vec<&Kind<M::Call>> = self.victims.clone();
            rivals.retain(|it| rival.is_none_or(|name| name == it.name));
            rivals.retain(|it| it.role.is_none() || it.role != kind.role);
            assert!(!rivals.is_empty(), "{kind:?} has no rival");
            run::set_context(format!(
                "with {kind:?}, bounded by {most}, against {rivals:?}"
            ));
            for start in 0..self.spec.starts.len() {
                duels += self.duel(&self.started(start), kind, most, &rivals);
            }
        }
        duels
    }

    fn duel(
        &self,
        subject: &Subject<M>,
        kind: &Kind<M::Call>,
        most: usize,
        rivals: &[&Kind<M::Call>],
    ) -> usize {
        let mut draw: Draw = Draw::new(self.settings.seed, MANY_KEYS);
        let mut calls: Vec<M::Call> = Vec::new();
        for _ in 0..self.settings.scaled(DUELS) {
            (kind.generate)(&mut draw, &mut calls);
        }
        let ((rivals_turn, turns), (answer, own_turn)) = (mpsc::channel(), mpsc::channel());
        thread::scope(|scope| {
            scope.spawn(move || {
                let mut calls: Vec<M::Call> = Vec::new();
                draw.thread = 1;
                for () in turns {
                    for _ in 0..BURST {
                        (rivals[draw.rng.usize(..rivals.len())].generate)(&mut draw, &mut calls);
                    }
                    calls.drain(..).for_each(|call| drop(subject(&call)));
                    answer.send(()).expect("the duel waits for it");
                }
            });
            DUEL.set(Some(Duel {
                steps_left: most,
                rivals_turn,
                own_turn,
            }));
            steps::set_hook(Some(give_way));
            for call in &calls {
                subject(call);
                DUEL.with_borrow_mut(|duel| duel.iter_mut().for_each(|it| it.steps_left = most));
            }
            steps::set_hook(None);
            DUEL.set(None);
        });
        calls.len()
    }
}
