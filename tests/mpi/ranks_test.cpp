// The C++ interface under mpiexec, and the system that joins the ranks.

#include "cluster/ranks.hpp"

#include <steklov/steklov.hpp>

#include <cmath>
#include <iostream>
#include <numeric>
#include <stdexcept>

namespace {

double exact(double x, double y) { return std::exp(9 * x) * std::cos(9 * y); }

bool solves(const steklov::SolveOptions& options) {
  const steklov::Rectangle square({0, 1}, {0, 1});
  const auto u = steklov::solve({square, {}, 0, {steklov::Dirichlet(exact)}}, 1e-10, options);
  return u.converged() && std::abs(u(0.9, 0.2) - exact(0.9, 0.2)) < 1e-10 * exact(1, 0);
}

bool fails_alike(const steklov::SolveOptions& options) {
  const bool is_faulty = options.refiner.solver.comm.rank() == 1;
  const auto source = [=](double x, double) {
    if (is_faulty) throw std::domain_error("on one rank");
    return x;
  };
  try {
    steklov::solve({steklov::Rectangle({0, 1}, {0, 1}), {}, source}, 1e-6, options);
  } catch (const std::domain_error& error) {
    return std::string(error.what()) == "on one rank";
  }
  return false;
}

/// Two ranks are joined by one dense block. MUMPS changes its methods above 5,000 unknowns.
bool factors_a_large_dense_block(const steklov::detail::Ranks& ranks) {
  using namespace steklov::detail;
  constexpr int size = 5100, panel = 100;
  const int own = ranks.rank() == 0 ? size : 1;
  Matrix block = Matrix::zeros(own, own);
  for (int k = 0; k < own && ranks.rank() == 0; ++k) block(k, k) = 2;
  JointSystem system{{}, std::vector<int>(own), std::move(block)};
  for (int first = 0; first <= size; first += panel) system.starts.push_back(first);
  std::iota(system.unknowns.begin(), system.unknowns.end(), 0);
  std::vector<double> x(size, 1);
  ranks.together("test", [&] {
    ranks.factor(std::move(system), ranks.memory()).solve(as_matrix(x.data(), size, 1), Op::plain);
  });
  return std::ranges::all_of(
      x, [&](double entry) { return std::abs(2 * entry - ranks.size()) < 1e-14; });
}

} // namespace

int main(int count, char** arguments) try {
  MPI_Init(&count, &arguments);
  const steklov::SolveOptions options{.refiner = {.solver = {.order = 10, .comm = MPI_COMM_WORLD}}};
  const bool holds = solves(options) && fails_alike(options) && solves(options) &&
                     factors_a_large_dense_block(options.refiner.solver.comm.ranks());
  MPI_Finalize();
  return holds ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
