//! The strongly connected components of a graph, by a search that can be stopped.
//!
//! Those of petgraph cannot be, and take most of a second on a few million nodes. This is Tarjan's
//! algorithm, with a stack of its own so that long paths are safe.

const UNSEEN: u32 = 0;
/// The lowest place of a node whose component is complete. It lowers no other.
const DONE: u32 = u32::MAX;

/// A node on the path from the root.
struct PathNode<I> {
    node: u32,
    /// Its place among the open nodes, from 1.
    place: u32,
    successors: I,
}

/// Gives each component to `found`, after all those that it has edges to. `tick` is called for each
/// edge and each node, and stops the search if it fails.
pub fn for_each_component<I: Iterator<Item = u32>, E>(
    nodes: usize,
    successors: impl Fn(u32) -> I,
    mut tick: impl FnMut() -> Result<(), E>,
    mut found: impl FnMut(&[u32]),
) -> Result<(), E> {
    // For each open node, the lowest place that it is known to reach.
    let mut lowest = vec![UNSEEN; nodes];
    let (mut open, mut path) = (Vec::new(), Vec::<PathNode<I>>::new());
    let mut roots = 0..nodes as u32;
    loop {
        tick()?;
        let next = match path.last_mut() {
            Some(frame) => frame.successors.next(),
            None => roots.next(),
        };
        let reached = match next {
            Some(node) if lowest[node as usize] == UNSEEN => {
                open.push(node);
                let place = open.len() as u32;
                lowest[node as usize] = place;
                path.push(PathNode { node, place, successors: successors(node) });
                continue;
            }
            Some(node) => node,
            None => {
                let Some(PathNode { node, place, .. }) = path.pop() else { return Ok(()) };
                if lowest[node as usize] == place {
                    let first = place as usize - 1;
                    found(&open[first..]);
                    open.drain(first..).for_each(|member| lowest[member as usize] = DONE);
                }
                node
            }
        };
        if let Some(&PathNode { node, .. }) = path.last() {
            lowest[node as usize] = lowest[node as usize].min(lowest[reached as usize]);
        }
    }
}

#[cfg(test)]
mod tests {
    use petgraph::algo::has_path_connecting;
    use petgraph::graph::DiGraph;

    use super::for_each_component;

    #[test]
    fn nodes_share_a_component_exactly_if_each_reaches_the_other() {
        for seed in 0..500 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let edges: Vec<_> = (0..rng.u8(1..16)).map(|_| (rng.u32(..8), rng.u32(..8))).collect();
            let graph = DiGraph::<(), ()>::from_edges(&edges);
            let successors = |node: u32| graph.neighbors(node.into()).map(|to| to.index() as u32);
            let (mut component_of, mut count) = (vec![None; graph.node_count()], 0);
            let found = |members: &[u32]| {
                members.iter().for_each(|&node| component_of[node as usize] = Some(count));
                count += 1;
            };
            for_each_component(graph.node_count(), successors, || Ok::<_, ()>(()), found).unwrap();
            for from in graph.node_indices() {
                for to in graph.node_indices() {
                    let [ours, theirs] = [from, to].map(|node| component_of[node.index()].unwrap());
                    let [forth, back] = [(from, to), (to, from)]
                        .map(|(from, to)| has_path_connecting(&graph, from, to, None));
                    assert_eq!(ours == theirs, forth && back, "seed {seed}");
                    assert!(!forth || theirs <= ours, "seed {seed}");
                }
            }
        }
    }
}
