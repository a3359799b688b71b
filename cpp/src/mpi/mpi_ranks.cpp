#include "mpi/mpi_ranks.hpp"

#include "cluster/carried_error.hpp"
#include "mpi/mumps.hpp"
#include "platform/platform.hpp"
#include "runtime/text.hpp"

#include <chrono>
#include <numeric>
#include <thread>

namespace steklov::detail {
namespace {

int message_size(std::size_t bytes) {
  if (bytes > std::numeric_limits<int>::max())
    throw ResourceLimitError(text("the ranks would have to pass ",
                                  bytes_text(static_cast<double>(bytes)),
                                  " in one message, which MPI cannot"));
  return static_cast<int>(bytes);
}

/// FNV-1a, which unlike `std::hash` is the same on every host.
std::int64_t number_of(std::string_view name) {
  std::uint32_t hash = 2166136261U;
  for (const char letter : name) hash = (hash ^ static_cast<unsigned char>(letter)) * 16777619U;
  return hash;
}

bool is_done(MPI_Request& request) {
  int done = 0;
  MPI_Test(&request, &done, MPI_STATUS_IGNORE);
  return done != 0;
}

} // namespace

MpiRanks::MpiRanks(MPI_Comm given) {
  MPI_Comm_dup(given, &comm_);
  MPI_Comm_set_errhandler(comm_, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(comm_, &rank_);
  MPI_Comm_size(comm_, &size_);
  share_the_host();
}

/// Each core is split evenly among the ranks that may run on it.
void MpiRanks::share_the_host() {
  MPI_Comm host = MPI_COMM_NULL;
  MPI_Comm_split_type(comm_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
  MPI_Comm_size(host, &on_this_host_);
  const std::vector<int> own = platform::allowed_cores();
  std::vector<int> users(own.size());
  MPI_Allreduce(own.data(), users.data(), static_cast<int>(own.size()), MPI_INT, MPI_SUM, host);
  MPI_Comm_free(&host);
  double cores = 0;
  for (std::size_t core = 0; core < own.size(); ++core)
    cores += own[core] > 0 ? 1.0 / users[core] : 0;
  threads_ =
      std::max(1, static_cast<int>(std::min(cores, platform::core_quota() / on_this_host_) + 1e-9));
}

// ---- Messages ----

void MpiRanks::send(int to, Tag tag, Packet packet) const {
  const int size = message_size(packet.bytes().size());
  auto& [request, kept] = outgoing_.emplace_back(MPI_REQUEST_NULL, std::move(packet));
  MPI_Isend(kept.bytes().data(), size, MPI_BYTE, to, tag, comm_, &request);
  bytes_sent_ += size;
}

std::optional<std::pair<int, Packet>> MpiRanks::received(int from, Tag tag) const {
  int found = 0;
  MPI_Status status;
  MPI_Iprobe(from, tag, comm_, &found, &status);
  if (found == 0) return {};
  int size = 0;
  MPI_Get_count(&status, MPI_BYTE, &size);
  Packet packet(size);
  MPI_Recv(packet.bytes().data(), size, MPI_BYTE, status.MPI_SOURCE, tag, comm_, MPI_STATUS_IGNORE);
  return std::pair(status.MPI_SOURCE, std::move(packet));
}

void MpiRanks::receive_from_each(Tag tag, std::map<int, Packet>& packets) const {
  for (auto& entry : packets) {
    std::optional<std::pair<int, Packet>> message;
    wait([&] { return (message = received(entry.first, tag)).has_value(); }, false);
    entry.second = std::move(message.value().second);
  }
}

void MpiRanks::answer_questions() const {
  while (auto asked = received(MPI_ANY_SOURCE, question)) {
    auto& [from, packet] = *asked;
    const auto own = offers_[packet.take<Index>()].lock();
    send(from, answer, own ? own->answer(packet) : Packet());
  }
  outgoing_.remove_if([](auto& message) { return is_done(message.first); });
}

void MpiRanks::wait(const std::function<bool()>& is_over, bool heeds_interrupts) const {
  using namespace std::chrono_literals;
  // A short wait spins. A long one sleeps, which leaves the core to ranks that share it.
  constexpr auto longest_spin = 2ms;
  const auto started = std::chrono::steady_clock::now();
  while (!is_over()) {
    answer_questions();
    if (std::chrono::steady_clock::now() - started < longest_spin || !outgoing_.empty()) {
      std::this_thread::yield();
      continue;
    }
    std::this_thread::sleep_for(50us);
    try {
      if (heeds_interrupts && !interrupt_) check_for_interrupt();
    } catch (...) {
      interrupt_ = std::current_exception();
      raise_alarm();
    }
  }
}

std::function<void()> MpiRanks::attendant() const {
  return [this] {
    if (interrupt_) std::rethrow_exception(std::exchange(interrupt_, nullptr));
    answer_questions();
    int found = 0;
    MPI_Iprobe(MPI_ANY_SOURCE, alarm, comm_, &found, MPI_STATUS_IGNORE);
    if (found == 0) return;
    has_heard_alarm_ = true;
    throw SteklovError("another rank has failed");
  };
}

// ---- Votes ----

MPI_Request MpiRanks::cast(std::string_view what, State state) const {
  ballot_ = {number_of(what), -number_of(what), state};
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, ballot_.data(), static_cast<int>(ballot_.size()), MPI_INT64_T,
                 MPI_MAX, comm_, &request);
  return request;
}

bool MpiRanks::vote(std::string_view what, bool has_failed, bool heeds_interrupts) const {
  MPI_Request request = cast(what, has_failed ? failed : well);
  wait([&] { return is_done(request); }, heeds_interrupts);
  const bool has_left = ballot_[2] == leaving;
  if (ballot_[2] == failed) return false;
  if (!has_left && ballot_[0] == -ballot_[1]) return true;
  discord_ = std::make_exception_ptr(SteklovError(
      text(has_left ? "another rank has ended" : "the ranks are making different calls",
           ". With comm, every rank must make each call on a solver or a solution, in the same "
           "order and with the same arguments")));
  std::rethrow_exception(discord_);
}

MPI_Request MpiRanks::start_leaving() const {
  return discord_ ? MPI_REQUEST_NULL : cast("", leaving);
}

void MpiRanks::raise_alarm() const {
  if (std::exchange(has_raised_alarm_, true)) return;
  for (int other = 0; other < size_; ++other)
    if (other != rank_) send(other, alarm, {});
}

Packet MpiRanks::common_error(const std::exception_ptr& own) const {
  int alarms = has_raised_alarm_ ? 1 : 0;
  int first = own ? rank_ : size_;
  MPI_Allreduce(MPI_IN_PLACE, &alarms, 1, MPI_INT, MPI_SUM, comm_);
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm_);
  alarms -= has_raised_alarm_ ? 1 : 0;
  has_raised_alarm_ = has_heard_alarm_ = false;
  interrupt_ = nullptr;
  const auto has_heard_all = [&] {
    if (alarms > 0 && received(MPI_ANY_SOURCE, alarm)) --alarms;
    return alarms == 0;
  };
  wait(has_heard_all, false);

  Packet common = rank_ == first ? packed(own) : Packet();
  auto size = static_cast<int>(common.bytes().size());
  MPI_Bcast(&size, 1, MPI_INT, first, comm_);
  if (rank_ != first) common = Packet(size);
  MPI_Bcast(common.bytes().data(), size, MPI_BYTE, first, comm_);
  return common;
}

void MpiRanks::agree(std::string_view what) const {
  if (discord_) std::rethrow_exception(discord_);
  if (interrupt_) std::rethrow_exception(std::exchange(interrupt_, nullptr));
  if (!agreed_ && !vote(what, false, true)) agreed_ = common_error(std::exception_ptr(interrupt_));
  // One that was caught on its way out is thrown again: the others have gone on without this rank.
  if (agreed_) std::rethrow_exception(unpacked(*agreed_));
}

void MpiRanks::begin(std::string_view name, bool apart) const {
  agree(name);
  apart_.push_back(apart);
}

void MpiRanks::end(const std::exception_ptr& error) const {
  apart_.pop_back();
  if (discord_) std::rethrow_exception(error ? error : discord_);
  if (agreed_) std::rethrow_exception(unpacked(std::exchange(agreed_, {}).value()));
  std::exception_ptr own = error && !has_heard_alarm_ ? error : interrupt_;
  if (own) raise_alarm();
  bool is_well = vote("end", own || has_heard_alarm_, true);
  // An interrupt during the last vote of all has no later one to be told in.
  if (is_well && apart_.empty()) is_well = vote("last", bool{interrupt_}, false);
  if (is_well) return;
  if (!own) own = interrupt_;
  Packet common = common_error(own);
  // A rank's own has its own traceback.
  const bool is_own = own && std::ranges::equal(packed(own).bytes(), common.bytes());
  std::rethrow_exception(is_own ? own : unpacked(std::move(common)));
}

// ---- What is collective ----

void MpiRanks::reduce(Reduction kind, std::span<double> values) const {
  agree(text("reduce ", values.size()));
  const std::array operations{MPI_SUM, MPI_MAX, MPI_MIN};
  MPI_Allreduce(MPI_IN_PLACE, values.data(), message_size(values.size()), MPI_DOUBLE,
                operations.at(static_cast<int>(kind)), comm_);
  bytes_sent_ += static_cast<double>(values.size_bytes());
}

std::vector<Packet> MpiRanks::gather(Packet own) const {
  const int own_size = message_size(own.bytes().size());
  agree("gather");
  std::vector<int> sizes(size_);
  MPI_Allgather(&own_size, 1, MPI_INT, sizes.data(), 1, MPI_INT, comm_);
  std::vector<char> all(message_size(std::reduce(sizes.begin(), sizes.end(), std::size_t{0})));
  std::vector<int> starts(size_);
  std::exclusive_scan(sizes.begin(), sizes.end(), starts.begin(), 0);
  agree("gathered"); // one rank alone may have run out of memory
  MPI_Allgatherv(own.bytes().data(), own_size, MPI_BYTE, all.data(), sizes.data(), starts.data(),
                 MPI_BYTE, comm_);
  bytes_sent_ += static_cast<double>(own_size) * (size_ - 1);
  std::vector<Packet> packets;
  packets.reserve(size_);
  for (int other = 0; other < size_; ++other)
    std::copy_n(all.begin() + starts[other], sizes[other],
                packets.emplace_back(sizes[other]).bytes().begin());
  return packets;
}

void MpiRanks::exchange(std::map<int, Packet>& packets) const {
  agree("exchange");
  for (auto& [other, packet] : packets) send(other, neighbourly, std::move(packet));
  receive_from_each(neighbourly, packets);
  wait([&] { return outgoing_.empty(); }, false);
}

Joint MpiRanks::factor(JointSystem system, double room) const {
  // MUMPS frees its factors collectively, and ranks may drop a solver at different times.
  std::vector<double> is_used;
  for (const auto& solver : solvers_) is_used.push_back(solver.use_count() > 1 ? 1 : 0);
  reduce(Reduction::max, is_used);
  for (auto solver = solvers_.begin(); const double used : is_used) {
    if (used == 0) (*solver)->close();
    solver = used == 0 ? solvers_.erase(solver) : std::next(solver);
  }
  const auto solver = solvers_.emplace_back(open_mumps(*this, system.block.index() == 1));
  Joint joint = solver->factor(std::move(system), room);
  joint.solve = [this, solver](RealView x, Op op) {
    solver->solve(x, op);
    bytes_sent_ += static_cast<double>(2 * sizeof(double) * x.rows * x.cols);
  };
  return joint;
}

// ---- Questions ----

Index MpiRanks::offer(const std::shared_ptr<const Offer>& own) const {
  std::erase_if(offers_, [](const auto& entry) { return entry.second.expired(); });
  offers_[offered_] = own;
  meet(); // so that no question comes too early
  return offered_++;
}

void MpiRanks::ask(Index offer, std::map<int, Packet>& packets) const {
  for (auto& [other, packet] : packets) {
    Packet labelled;
    labelled.put(offer);
    labelled.put_packet(packet);
    send(other, question, std::move(labelled));
  }
  receive_from_each(answer, packets);
  if (std::ranges::any_of(packets, [](const auto& entry) { return entry.second.is_spent(); }))
    throw SteklovError("another rank no longer has its part of this solution");
}

} // namespace steklov::detail
