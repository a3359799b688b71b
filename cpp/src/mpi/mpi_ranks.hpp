#pragma once

/// @file
/// Ranks on MPI, and how a failure on one ends the work of all.
///
/// Everything collective starts with a vote, in which each rank says what it is about to do. Only
/// a vote waits for a rank that is still at work, so what follows can block. A rank that fails
/// raises an alarm, unwinds to the end of its stretch, and votes no. The others stop at the alarm,
/// or meet that vote. Then all take the error of the first rank that has one.

#include "cluster/ranks.hpp"

#include <list>

#include <mpi.h>

namespace steklov::detail {

class Mumps;

class MpiRanks final : public Ranks {
public:
  /// Collective.
  explicit MpiRanks(MPI_Comm given);

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] std::optional<int> threads() const override { return threads_; }
  [[nodiscard]] int on_this_host() const override { return on_this_host_; }
  [[nodiscard]] double bytes_sent() const override { return bytes_sent_; }

  void meet() const override { agree("meet"); }
  void reduce(Reduction kind, std::span<double> values) const override;
  [[nodiscard]] std::vector<Packet> gather(Packet own) const override;
  void exchange(std::map<int, Packet>& packets) const override;
  [[nodiscard]] Joint factor(JointSystem system, double room) const override;
  [[nodiscard]] Index offer(const std::shared_ptr<const Offer>& own) const override;

  void begin(std::string_view name, bool apart) const override;
  [[nodiscard]] int open_stretches() const override { return static_cast<int>(apart_.size()); }
  void end(const std::exception_ptr& error) const override;

  [[nodiscard]] bool are_apart() const override { return !apart_.empty() && apart_.back(); }
  void ask(Index offer, std::map<int, Packet>& packets) const override;

  /// Votes to do this next. @throws what another rank has thrown.
  void agree(std::string_view what) const;
  [[nodiscard]] MPI_Comm comm() const { return comm_; }

  /// As MPI is finalized, a rank votes to leave. So one that is still waiting for it gets an error.
  [[nodiscard]] MPI_Request start_leaving() const;

private:
  enum Tag : std::uint8_t { neighbourly, question, answer, alarm };
  enum State : std::uint8_t { well, failed, leaving };
  /// The name of what comes next, its negative, and the rank's state. Each is reduced to
  /// its largest.
  using Ballot = std::array<std::int64_t, 3>;

  [[nodiscard]] std::function<void()> attendant() const override;
  void share_the_host();

  [[nodiscard]] MPI_Request cast(std::string_view what, State state) const;
  /// Whether no rank has failed.
  [[nodiscard]] bool vote(std::string_view what, bool has_failed, bool heeds_interrupts) const;
  /// After a lost vote: the error that all take, given any of this rank's own.
  [[nodiscard]] Packet common_error(const std::exception_ptr& own) const;
  void raise_alarm() const;

  void send(int to, Tag tag, Packet packet) const;
  [[nodiscard]] std::optional<std::pair<int, Packet>> received(int from, Tag tag) const;
  /// Waits for a packet from each of these ranks, and puts it in that rank's place.
  void receive_from_each(Tag tag, std::map<int, Packet>& packets) const;
  void answer_questions() const;
  /// Answers questions until `is_over`.
  void wait(const std::function<bool()>& is_over, bool heeds_interrupts) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0, size_ = 1, threads_ = 1, on_this_host_ = 1;

  mutable std::vector<bool> apart_;      // of each open stretch
  mutable std::exception_ptr interrupt_; // that came during a wait, and is yet to be thrown
  mutable std::optional<Packet> agreed_; // the error that is on its way to the end of the stretch
  mutable std::exception_ptr discord_;   // the ranks have gone different ways, for good
  mutable bool has_raised_alarm_ = false, has_heard_alarm_ = false;
  mutable Ballot ballot_{};

  mutable std::list<std::pair<MPI_Request, Packet>> outgoing_;
  mutable std::map<Index, std::weak_ptr<const Offer>> offers_;
  mutable Index offered_ = 0;
  mutable std::list<std::shared_ptr<Mumps>> solvers_;
  mutable double bytes_sent_ = 0;
};

} // namespace steklov::detail
