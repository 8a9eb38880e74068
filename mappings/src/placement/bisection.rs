//! Multilevel graph bisection, after Karypis and Kumar (1998): coarsen by heavy-edge matching, grow a half in the
//! coarsest graph, and refine it by Fiduccia and Mattheyses' moves at every level on the way back.

use std::collections::BinaryHeap;

use devs_core::random::Stream;

const COARSEST: usize = 80;
const NONE: u32 = u32::MAX;

/// An undirected graph with weights, in compressed rows.
#[derive(Clone)]
pub(super) struct Graph {
    loads: Vec<u64>,
    starts: Vec<usize>,
    edges: Vec<(u32, u64)>,
}

impl Graph {
    pub fn new(loads: Vec<u64>, pairs: &[(u32, u32, u64)]) -> Graph {
        let mut starts = vec![0; loads.len() + 1];
        pairs.iter().flat_map(|pair| [pair.0, pair.1]).for_each(|vertex| starts[vertex as usize] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut edges = vec![(0, 0); 2 * pairs.len()];
        for (from, to, weight) in pairs.iter().flat_map(|&(a, b, weight)| [(a, b, weight), (b, a, weight)]) {
            starts[from as usize] -= 1;
            edges[starts[from as usize]] = (to, weight);
        }
        Graph { loads, starts, edges }
    }

    pub fn len(&self) -> usize {
        self.loads.len()
    }

    pub fn has_no_edges(&self) -> bool {
        self.edges.is_empty()
    }

    fn neighbours(&self, vertex: usize) -> &[(u32, u64)] {
        &self.edges[self.starts[vertex]..self.starts[vertex + 1]]
    }

    /// The graph with a vertex for each group of one or two, and without the vertices that are in none.
    fn quotient(&self, groups: &[[u32; 2]], group_of: &[u32]) -> Graph {
        let mut graph = Graph { loads: Vec::with_capacity(groups.len()), starts: vec![0], edges: Vec::new() };
        let mut places = vec![usize::MAX; groups.len()];
        for (group, members) in (0..).zip(groups) {
            let (members, start) = (members.iter().filter(|&&vertex| vertex != NONE), graph.edges.len());
            graph.loads.push(members.clone().map(|&vertex| self.loads[vertex as usize]).sum());
            for &(to, weight) in members.flat_map(|&vertex| self.neighbours(vertex as usize)) {
                match group_of[to as usize] {
                    to if to == NONE || to == group => {}
                    to if (start..graph.edges.len()).contains(&places[to as usize]) => {
                        graph.edges[places[to as usize]].1 += weight
                    }
                    to => {
                        places[to as usize] = graph.edges.len();
                        graph.edges.push((to, weight));
                    }
                }
            }
            graph.starts.push(graph.edges.len());
        }
        graph
    }

    pub fn half(&self, sides: &[bool], side: bool) -> Graph {
        let groups: Vec<[u32; 2]> = (0..self.len() as u32)
            .filter(|&vertex| sides[vertex as usize] == side)
            .map(|vertex| [vertex, NONE])
            .collect();
        let mut group_of = vec![NONE; self.len()];
        (0..).zip(&groups).for_each(|(group, members)| group_of[members[0] as usize] = group);
        self.quotient(&groups, &group_of)
    }

    /// Heavy-edge matching: joins each vertex to the unmatched neighbour with the heaviest edge for its load. Two
    /// vertices with no unmatched neighbour are joined if they share a neighbour, or stars would hardly shrink.
    fn coarsen(&self, heaviest: u64, stream: &mut Stream) -> (Graph, Vec<u32>) {
        let mut order: Vec<u32> = (0..self.len() as u32).collect();
        // The order is shuffled only within stretches, which keeps the memory accesses close together.
        order
            .chunks_mut(1024)
            .for_each(|some| (1..some.len()).for_each(|last| some.swap(last, stream.random().below(last + 1))));
        let (mut groups, mut group_of) = (Vec::<[u32; 2]>::new(), vec![NONE; self.len()]);
        let mut unmatched = vec![NONE; self.len() + 1];
        for vertex in order {
            if group_of[vertex as usize] != NONE {
                continue;
            }
            let (neighbours, room) =
                (self.neighbours(vertex as usize), heaviest.saturating_sub(self.loads[vertex as usize]));
            let free = neighbours
                .iter()
                .filter(|edge| group_of[edge.0 as usize] == NONE && self.loads[edge.0 as usize] <= room);
            let tie = |edge: &&(u32, u64)| {
                (edge.1 as f64 * edge.1 as f64 / self.loads[edge.0 as usize].max(1) as f64).to_bits()
            };
            let partner = free.max_by_key(tie).map(|edge| edge.0);
            if partner.is_none() {
                let hub = neighbours.iter().max_by_key(|edge| edge.1).map_or(self.len(), |edge| edge.0 as usize);
                let waiting = std::mem::replace(&mut unmatched[hub], groups.len() as u32);
                if let Some(group) =
                    groups.get_mut(waiting as usize).filter(|group| self.loads[group[0] as usize] <= room)
                {
                    (group[1], group_of[vertex as usize], unmatched[hub]) = (vertex, waiting, NONE);
                    continue;
                }
            }
            partner.into_iter().chain([vertex]).for_each(|member| group_of[member as usize] = groups.len() as u32);
            groups.push([vertex, partner.unwrap_or(NONE)]);
        }
        (self.quotient(&groups, &group_of), group_of)
    }
}

/// A bisection being improved.
struct Cut<'a> {
    graph: &'a Graph,
    sides: Vec<bool>,
    loads: [u64; 2],
    most: [u64; 2],
    /// What moving each vertex would take off the cut.
    gains: Vec<i64>,
    weight: i64,
}

impl<'a> Cut<'a> {
    fn new(graph: &'a Graph, sides: Vec<bool>, most: [u64; 2]) -> Cut<'a> {
        let mut cut = Cut { graph, loads: [0; 2], most, gains: vec![0; graph.len()], weight: 0, sides };
        for vertex in 0..graph.len() {
            cut.loads[usize::from(cut.sides[vertex])] += graph.loads[vertex];
            for &(to, weight) in graph.neighbours(vertex) {
                let crosses = cut.sides[to as usize] != cut.sides[vertex];
                cut.gains[vertex] += if crosses { weight as i64 } else { -(weight as i64) };
                cut.weight += if crosses && cut.sides[vertex] { weight as i64 } else { 0 };
            }
        }
        cut
    }

    /// The excess load, and then the weight of the cut. A lower score is a better bisection.
    fn score(&self) -> (u64, i64) {
        (self.loads[0].saturating_sub(self.most[0]) + self.loads[1].saturating_sub(self.most[1]), self.weight)
    }

    fn flip(&mut self, vertex: usize) {
        let from = self.sides[vertex];
        self.loads[usize::from(from)] -= self.graph.loads[vertex];
        self.loads[usize::from(!from)] += self.graph.loads[vertex];
        (self.sides[vertex], self.weight, self.gains[vertex]) =
            (!from, self.weight - self.gains[vertex], -self.gains[vertex]);
        for &(to, weight) in self.graph.neighbours(vertex) {
            self.gains[to as usize] +=
                if self.sides[to as usize] == from { 2 * weight as i64 } else { -2 * weight as i64 };
        }
    }

    /// Moves vertices in order of gain, each once, and keeps the best state met. Tells whether the score improved.
    fn pass(&mut self) -> bool {
        let (graph, mut best, mut kept) = (self.graph, self.score(), 0);
        let (mut heaps, mut moved, mut moves) =
            ([BinaryHeap::new(), BinaryHeap::new()], vec![false; graph.len()], Vec::new());
        for vertex in 0..graph.len() {
            if best.0 > 0
                || graph.neighbours(vertex).iter().any(|edge| self.sides[edge.0 as usize] != self.sides[vertex])
            {
                heaps[usize::from(self.sides[vertex])].push((self.gains[vertex], vertex));
            }
        }
        while moves.len() < kept + 100 + graph.len() / 200 {
            for heap in &mut heaps {
                while heap.peek().is_some_and(|&(gain, vertex)| moved[vertex] || gain != self.gains[vertex]) {
                    heap.pop();
                }
            }
            let overloaded = (0..2).find(|&side| self.loads[side] > self.most[side]);
            let side = overloaded.unwrap_or(usize::from(heaps[1].peek() > heaps[0].peek()));
            let Some((_, vertex)) = heaps[side].pop() else { break };
            self.flip(vertex);
            moved[vertex] = true;
            moves.push(vertex);
            for to in graph.neighbours(vertex).iter().map(|edge| edge.0 as usize).filter(|&to| !moved[to]) {
                heaps[usize::from(self.sides[to])].push((self.gains[to], to));
            }
            if self.score() < best {
                (best, kept) = (self.score(), moves.len());
            }
        }
        moves.drain(kept..).for_each(|vertex| self.flip(vertex));
        kept > 0
    }

    fn refined(mut self) -> Cut<'a> {
        (0..8).take_while(|_| self.pass()).for_each(drop);
        self
    }
}

/// The side of each vertex. Side `false` gets `share` of the load, to within `tolerance` if possible.
pub(super) fn bisect(graph: &Graph, share: f64, tolerance: f64, stream: &mut Stream) -> Vec<bool> {
    let total: u64 = graph.loads.iter().sum();
    let most = [share, 1.0 - share]
        .map(|share| (share * total as f64).ceil().max(share * total as f64 * (1.0 + tolerance)) as u64);
    let attempts = if graph.len() + graph.edges.len() < 200_000 { 4 } else { 1 };
    let attempt = |_| {
        let mut levels: Vec<(Graph, Vec<u32>)> = Vec::new();
        loop {
            let last = levels.last().map_or(graph, |level| &level.0);
            let coarser = (last.len() > COARSEST).then(|| last.coarsen(2 * total / COARSEST as u64, stream));
            let Some(coarser) = coarser.filter(|coarser| coarser.0.len() * 20 < last.len() * 19) else { break };
            levels.push(coarser);
        }
        // A coarse graph cannot be balanced as finely as the original, and trying would spoil its cut.
        let slack = |coarse: &Graph| {
            if coarse.len() == graph.len() {
                most
            } else {
                most.map(|most| most + coarse.loads.iter().max().unwrap_or(&0) / 2)
            }
        };
        let coarsest = levels.last().map_or(graph, |level| &level.0);
        // One vertex starts side `false`, and the first pass grows it, since the other side is overloaded.
        let grow = |seed| {
            Cut::new(coarsest, (0..coarsest.len()).map(|vertex| vertex != seed).collect(), slack(coarsest)).refined()
        };
        let mut cut = (0..8).map(|_| grow(stream.random().below(coarsest.len()))).min_by_key(Cut::score)?;
        for (at, (_, group_of)) in levels.iter().enumerate().rev() {
            let finer = at.checked_sub(1).map_or(graph, |finer| &levels[finer].0);
            cut = Cut::new(finer, group_of.iter().map(|&group| cut.sides[group as usize]).collect(), slack(finer))
                .refined();
        }
        Some((cut.score(), cut.sides))
    };
    (0..attempts).filter_map(attempt).min().map(|best| best.1).unwrap_or_default()
}
