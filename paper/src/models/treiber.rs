//! Treiber's stack, line by line from the paper's Figure 2.

use crate::{Action, Model};
use histcheck_core::spec::{Reply, Stack, StackOp};

/// Treiber's lock-free stack, with one step for each of H1–H6 and P1–P7.
///
/// Memory is garbage collected, as the paper assumes, so there is no ABA problem. A peek is a pop
/// without P4 and P6.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Treiber;

impl Treiber {
    /// An empty stack.
    pub fn new() -> Self {
        Self
    }
}

/// An index into [`Heap::nodes`], or null.
type Pointer = Option<usize>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Heap {
    head: Pointer,
    nodes: Vec<StackNode>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct StackNode {
    val: i64,
    next: Pointer,
}

/// The next line, with the local variables that are still to be read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Line {
    H1 { v: i64 },
    H2 { v: i64, n: usize },
    H3 { n: usize },
    H4 { n: usize, ss: Pointer },
    H5 { n: usize, ss: Pointer },
    H6,
    P1 { peeks: bool },
    P2 { peeks: bool, ss: Pointer },
    P3,
    P4 { ss: usize },
    P5 { peeks: bool, ss: usize, ssn: Pointer },
    P6 { ss: usize, ssn: Pointer, lv: i64 },
    P7 { lv: i64 },
    NoSuchOperation,
}

impl Model for Treiber {
    type Spec = Stack<i64>;
    type Shared = Heap;
    type Frame = Line;

    fn spec(&self) -> Stack<i64> {
        Stack::new()
    }

    fn init(&self, _threads: usize) -> Heap {
        Heap::default()
    }

    fn invoke(&self, op: &StackOp<i64>) -> Line {
        match *op {
            StackOp::Push(v) => Line::H1 { v },
            StackOp::Pop => Line::P1 { peeks: false },
            StackOp::Peek => Line::P1 { peeks: true },
            _ => Line::NoSuchOperation,
        }
    }

    fn step(&self, _thread: usize, mut heap: Heap, line: Line) -> Vec<Action<Self>> {
        use Line::*;
        let (label, next) = match line {
            H1 { v } => {
                heap.nodes.push(StackNode::default());
                ("H1: n := new(Node)", H2 { v, n: heap.nodes.len() - 1 })
            }
            H2 { v, n } => {
                heap.nodes[n].val = v;
                ("H2: n.val := v", H3 { n })
            }
            H3 { n } => ("H3: ss := Head", H4 { n, ss: heap.head }),
            H4 { n, ss } => {
                heap.nodes[n].next = ss;
                ("H4: n.next := ss", H5 { n, ss })
            }
            H5 { n, ss } if heap.head == ss => {
                heap.head = Some(n);
                ("H5: CAS(Head, ss, n) succeeds", H6)
            }
            H5 { n, .. } => ("H5: CAS(Head, ss, n) fails", H3 { n }),
            H6 => return vec![Action::ret("H6", heap, ())],
            P1 { peeks } => ("P1: ss := Head", P2 { peeks, ss: heap.head }),
            P2 { ss: None, .. } => ("P2: ss is null", P3),
            P2 { peeks, ss: Some(ss) } => {
                ("P2: ss is not null", if peeks { P5 { peeks, ss, ssn: None } } else { P4 { ss } })
            }
            P3 => return vec![Action::ret("P3", heap, Reply::Empty)],
            P4 { ss } => ("P4: ssn := ss.next", P5 { peeks: false, ss, ssn: heap.nodes[ss].next }),
            P5 { peeks, ss, ssn } => {
                let lv = heap.nodes[ss].val;
                ("P5: lv := ss.val", if peeks { P7 { lv } } else { P6 { ss, ssn, lv } })
            }
            P6 { ss, ssn, lv } if heap.head == Some(ss) => {
                heap.head = ssn;
                ("P6: CAS(Head, ss, ssn) succeeds", P7 { lv })
            }
            P6 { .. } => ("P6: CAS(Head, ss, ssn) fails", P1 { peeks: false }),
            P7 { lv } => return vec![Action::ret("P7", heap, Some(lv))],
            NoSuchOperation => return Vec::new(),
        };
        vec![Action::goto(label, heap, next)]
    }

    /// Keeps the nodes that can be reached, numbered in the order that a walk meets them.
    fn tidy(&self, heap: &mut Heap, lines: &mut [&mut Line]) {
        let old = std::mem::take(&mut heap.nodes);
        let mut moved: Vec<Pointer> = vec![None; old.len()];
        let roots = lines.iter_mut().flat_map(|line| line.pointers());
        for root in [heap.head.as_mut()].into_iter().chain(roots).flatten() {
            let mut cursor = Some(*root);
            while let Some(node) = cursor.filter(|&node| moved[node].is_none()) {
                moved[node] = Some(heap.nodes.len());
                heap.nodes.push(old[node]);
                cursor = old[node].next;
            }
            *root = moved[*root].expect("the walk began at the root");
        }
        for node in &mut heap.nodes {
            node.next = node.next.and_then(|next| moved[next]);
        }
    }
}

impl Line {
    fn pointers(&mut self) -> [Option<&mut usize>; 2] {
        use Line::*;
        match self {
            H1 { .. } | H6 | P1 { .. } | P3 | P7 { .. } | NoSuchOperation => [None, None],
            H2 { n, .. } | H3 { n } | P4 { ss: n } => [Some(n), None],
            H4 { n, ss } | H5 { n, ss } => [Some(n), ss.as_mut()],
            P2 { ss, .. } => [ss.as_mut(), None],
            P5 { ss, ssn, .. } | P6 { ss, ssn, .. } => [Some(ss), ssn.as_mut()],
        }
    }
}
