//! The HEP's own source, compiled over loom's primitives so that every interleaving is tried.

#[path = "../src/hep"]
mod under_loom {
    use loom::sync::{self, Arc};
    use loom::thread::spawn;

    mod cell;
    use cell::Cell;

    #[test]
    fn a_cell_hands_each_value_to_one_reader() {
        loom::model(|| {
            let cell = Arc::new(Cell::default());
            let writers = [1, 2].map(|value| {
                let cell = cell.clone();
                spawn(move || cell.write(value))
            });
            assert_eq!(cell.read() + 10 * cell.wait(), if cell.peek() == Some(1) { 12 } else { 21 });
            writers.into_iter().for_each(|writer| writer.join().unwrap());
            assert!(!cell.is_empty());
        });
    }

    #[test]
    fn a_purge_frees_a_waiting_writer() {
        loom::model(|| {
            let cell = Arc::new(Cell::default());
            cell.write(1);
            let theirs = cell.clone();
            let writer = spawn(move || theirs.write(2));
            cell.purge();
            assert_eq!(cell.read(), 2);
            writer.join().unwrap();
        });
    }

    #[test]
    fn one_of_two_senders_wins_the_done_cell() {
        loom::model(|| {
            let done = Arc::new(Cell::default());
            let theirs = done.clone();
            let other = spawn(move || theirs.try_write(()).is_ok());
            assert_ne!(done.try_write(()).is_ok(), other.join().unwrap());
        });
    }
}
