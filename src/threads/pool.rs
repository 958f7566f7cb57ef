//! Threads that work through batches as they are posted, while the caller does something else.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use rayon::ThreadPool;

use super::queue::Queue;
use super::runner::{Chunk, Rules, SHORT_CHUNK, WATCH_INTERVAL, thread_pool};
use crate::{Batch, Result, Simulator};

struct Posted {
    batch: Batch,
    /// The caller's number for each request.
    tickets: Vec<usize>,
    queue: Queue,
}

#[derive(Default)]
struct Board {
    finished: Chunk,
    /// The batches that are not done, each with how many threads have yet to leave it.
    open: Vec<(Arc<Posted>, usize)>,
    /// Whether the caller should wake. Waking it for every chunk would take a core from the work.
    has_news: bool,
    panic: Option<Box<dyn Any + Send>>,
}

struct Shared {
    simulator: Arc<dyn Simulator>,
    rules: Rules,
    board: Mutex<Board>,
    news: Condvar,
}

impl Shared {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self, posted: &Arc<Posted>) {
        let deliver = |mut chunk: Chunk, took| {
            chunk
                .positions
                .iter_mut()
                .for_each(|at| *at = posted.tickets[*at]);
            let mut board = self.board();
            board.finished.absorb(chunk);
            if took >= SHORT_CHUNK {
                board.has_news = true;
                self.news.notify_one();
            }
        };
        let work = || {
            self.rules
                .work(&*self.simulator, &posted.batch, &posted.queue, deliver)
        };
        let panic = catch_unwind(AssertUnwindSafe(work)).err();
        let mut board = self.board();
        let open = board.open.len();
        board.open.retain_mut(|(own, threads)| {
            *threads -= usize::from(Arc::ptr_eq(own, posted));
            *threads > 0
        });
        if board.open.len() < open || panic.is_some() {
            (board.has_news, board.panic) = (true, board.panic.take().or(panic));
            self.news.notify_one();
        }
    }
}

/// Its threads end once it is dropped and they have finished the chunks in hand.
pub struct Pool {
    pool: ThreadPool,
    shared: Arc<Shared>,
}

impl Pool {
    pub fn new(simulator: Arc<dyn Simulator>, threads: usize, rules: Rules) -> Result<Self> {
        let shared = Shared {
            simulator,
            rules,
            board: Mutex::default(),
            news: Condvar::new(),
        };
        Ok(Self {
            pool: thread_pool(threads)?,
            shared: Arc::new(shared),
        })
    }

    /// A thread turns to `batch` once the earlier ones have all been handed out.
    pub fn post(&self, batch: Batch, tickets: Vec<usize>) {
        let threads = self.pool.current_num_threads();
        let queue = Queue::new(
            &batch.requests,
            self.shared.simulator.preferred_chunk(),
            threads,
        );
        let threads = threads.min(tickets.len()).max(1);
        let posted = Arc::new(Posted {
            batch,
            tickets,
            queue,
        });
        self.shared.board().open.push((posted.clone(), threads));
        for _ in 0..threads {
            let (shared, posted) = (self.shared.clone(), posted.clone());
            self.pool.spawn_fifo(move || shared.work(&posted));
        }
    }

    /// What has finished, with tickets for positions, and whether that is all. With `wait`, it first
    /// waits a little for news.
    pub fn collect(&self, wait: bool) -> (Chunk, bool) {
        let is_quiet = |board: &mut Board| wait && !board.has_news && !board.open.is_empty();
        let waited =
            self.shared
                .news
                .wait_timeout_while(self.shared.board(), WATCH_INTERVAL, is_quiet);
        let mut board = waited.unwrap_or_else(PoisonError::into_inner).0;
        if let Some(panic) = board.panic.take() {
            drop(board);
            resume_unwind(panic);
        }
        board.has_news = false;
        (std::mem::take(&mut board.finished), board.open.is_empty())
    }

    /// Starts no more of what has been posted.
    pub fn cancel(&self) {
        self.shared
            .board()
            .open
            .iter()
            .for_each(|open| open.0.queue.close());
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.cancel();
    }
}
