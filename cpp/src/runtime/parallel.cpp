#include "runtime/parallel.hpp"

#include "runtime/text.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

namespace steklov {
namespace {
std::atomic<void (*)()> interrupt_check{nullptr};
} // namespace

void set_interrupt_check(void (*check)()) { interrupt_check = check; }

namespace detail {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto poll_interval = std::chrono::milliseconds(40);
constexpr auto attendance_interval = std::chrono::milliseconds(1);
// Waking a sleeping core takes longer than many of our tasks do.
constexpr auto spin_interval = std::chrono::microseconds(400);

thread_local Crew* current_crew = nullptr;

int wanted_threads(std::optional<int> threads) {
  constexpr int most_threads = 64; // OpenBLAS has buffers for only so many callers
  if (threads && *threads < 1) invalid("threads must be at least 1, not ", *threads);
  return std::min(threads ? *threads : available_threads(), most_threads);
}

} // namespace

struct Loop {
  const std::function<void(Index)>* body;
  Index count;
  Index released = 0; ///< those that may start
  Index started = 0;
  Index finished = 0;
  Index serial = 0;
};

class Crew {
public:
  Crew(int threads, std::function<void()> attendant)
      : threads_(threads), attendant_(std::move(attendant)) {}
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;

  ~Crew() {
    {
      const std::scoped_lock lock(mutex_);
      closing_ = true;
      announce();
    }
    for (auto& worker : workers_) worker.join();
  }

  [[nodiscard]] int threads() const { return threads_; }

  /// If there is a `produce`, each index waits for it.
  void run(Loop& loop, const std::function<void(Index)>* produce) {
    std::unique_lock lock(mutex_);
    hire(loop.count - 1);
    ++running_;
    loop.serial = ++loops_opened_;
    while (loop.released < loop.count) {
      if (produce != nullptr) attempt(lock, [&] { (*produce)(loop.released); });
      release(loop, produce != nullptr ? 1 : loop.count);
      // What is produced takes memory until it is consumed.
      if (produce != nullptr && loop.released - loop.started > 2 * Index{threads_})
        step(loop, lock);
    }
    while (loop.finished < loop.count) {
      if (loop.started < loop.count) step(loop, lock);
      else if (!open_.empty() && open_.back()->serial > loop.serial) step(*open_.back(), lock);
      else idle(lock);
    }
    // Once all its loops have stopped, the team can work again for a caller that catches this.
    const bool has_failed = --running_ == 0 ? failed_.exchange(false) : failed_.load();
    if (has_failed) std::rethrow_exception(error_);
  }

  void checkpoint() {
    if (failed_) std::rethrow_exception(error_);
    if (std::this_thread::get_id() != owner_) return;
    const auto now = Clock::now();
    if (attendant_ && now >= next_attendance_) {
      attendant_();
      next_attendance_ = Clock::now() + attendance_interval;
    }
    if (now < next_poll_) return;
    check_for_interrupt();
    next_poll_ = Clock::now() + poll_interval;
  }

private:
  void hire(Index wanted) {
    wanted = std::min<Index>(std::ssize(workers_) + wanted, threads_ - 1);
    try {
      while (std::ssize(workers_) < wanted) workers_.emplace_back([this] { work(); });
    } catch (const std::system_error&) {
      return; // the system has no more threads to give: go on with those we have
    }
  }

  void release(Loop& loop, Index count) {
    if (loop.started == loop.released)
      open_.insert(std::ranges::upper_bound(open_, loop.serial, {}, &Loop::serial), &loop);
    loop.released += count;
    announce();
  }

  void work() {
    const SerialBlas serial_blas;
    current_crew = this;
    std::unique_lock lock(mutex_);
    while (!closing_) {
      if (open_.empty()) idle(lock);
      else step(*open_.back(), lock);
    }
  }

  /// Runs `task` unlocked, and keeps the team's first exception.
  template <class Task> void attempt(std::unique_lock<std::mutex>& lock, Task task) {
    if (failed_) return;
    lock.unlock();
    std::exception_ptr error;
    try {
      checkpoint();
      task();
    } catch (...) {
      error = std::current_exception();
    }
    lock.lock();
    if (error && !failed_) {
      error_ = error;
      failed_ = true;
    }
  }

  void step(Loop& loop, std::unique_lock<std::mutex>& lock) {
    const Index index = loop.started++;
    if (loop.started == loop.released) std::erase(open_, &loop);
    attempt(lock, [&] { (*loop.body)(index); });
    if (++loop.finished == loop.count) announce();
  }

  void idle(std::unique_lock<std::mutex>& lock) {
    const Index seen = news_;
    attempt(lock, [&] {
      const auto until = Clock::now() + spin_interval;
      while (news_ == seen && Clock::now() < until) std::this_thread::yield();
    });
    changed_.wait_for(lock, poll_interval, [&] { return news_ != seen; });
  }

  void announce() {
    ++news_;
    changed_.notify_all();
  }

  int threads_;
  std::function<void()> attendant_;
  Clock::time_point next_attendance_ = Clock::now();
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point next_poll_ = Clock::now() + poll_interval;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::thread> workers_;
  std::vector<Loop*> open_;
  Index loops_opened_ = 0, running_ = 0;
  std::atomic<Index> news_{0};
  std::atomic<bool> failed_{false};
  std::exception_ptr error_;
  bool closing_ = false;
};

Team::Team(std::optional<int> threads, std::function<void()> attendant)
    : reserve_(wanted_threads(threads)),
      crew_(std::make_unique<Crew>(reserve_.threads(), std::move(attendant))),
      outer_(current_crew) {
  current_crew = crew_.get();
}

Team::~Team() { current_crew = outer_; }

void check_for_interrupt() {
  if (auto* check = interrupt_check.load()) check();
}

int team_threads() { return current_crew != nullptr ? current_crew->threads() : 1; }

void checkpoint() {
  if (current_crew != nullptr) current_crew->checkpoint();
}

namespace {

void run_loop(Index count, const std::function<void(Index)>* produce,
              const std::function<void(Index)>& body) {
  if (count > 1 && current_crew != nullptr && current_crew->threads() > 1) {
    Loop loop{&body, count};
    current_crew->run(loop, produce);
    return;
  }
  for (Index i = 0; i < count; ++i) {
    checkpoint();
    if (produce != nullptr) (*produce)(i);
    body(i);
  }
}

} // namespace

void parallel_for(Index count, const std::function<void(Index)>& body) {
  run_loop(count, nullptr, body);
}

void parallel_pipeline(Index count, const std::function<void(Index)>& produce,
                       const std::function<void(Index)>& consume) {
  run_loop(count, &produce, consume);
}

void parallel_ranges(Index count, Index grain, const std::function<void(Index, Index)>& body) {
  parallel_for((count + grain - 1) / grain,
               [&](Index piece) { body(piece * grain, std::min(grain, count - piece * grain)); });
}

} // namespace detail
} // namespace steklov
