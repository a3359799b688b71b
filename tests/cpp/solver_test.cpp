#include "check.hpp"

#include "linalg/thresholds.hpp"

#include <numbers>
#include <numeric>
#include <thread>

namespace solver_test {
namespace {

using namespace steklov;

double exact(double x, double y) { return std::exp(x + 2 * y); }

Problem variable_problem(const Domain& domain, double mixing) {
  const auto c11 = [](double x, double y) { return 2 + x * y / 2; };
  const auto source = [=](double x, double y) {
    return (x + 2 * y + 3 - c11(x, y) - 4 * mixing - 4) * exact(x, y);
  };
  const auto slope = [](double x, double y, double nx, double ny) {
    return (nx + 2 * ny) * exact(x, y);
  };
  return {domain,
          {.c11 = c11,
           .c12 = mixing,
           .c1 = [](double x, double) { return x; },
           .c2 = [](double, double y) { return y; },
           .c = 3},
          source,
          {Neumann(slope, [](double x, double) { return x < 0.2; }), Dirichlet(exact)}};
}

Tree uneven(const Domain& domain) {
  return Tree::uniform(domain, 1).refine({0}).refine({1, 5}, Axes::x).refine({2}, Axes::y);
}

const check::Test schemes("solver", "each leaf and merge solves on an uneven tree", [] {
  const Rectangle square({0, 1}, {0, 1});
  for (const double mixing : {0.1, 0.9})
    for (const MergeKind merge : {MergeKind::dtn, MergeKind::iti})
      check::below(check::error(Solver(variable_problem(square, mixing), uneven(square),
                                       {.order = 14, .merge = merge})
                                    .solve(),
                                exact),
                   1e-9);
});

const check::Test shapes("solver", "curved patches and unions of rectangles", [] {
  const Patches bent({[](double s, double t) { return Point{s + 0.2 * t * t, t}; }});
  const Rectangles tee({{{{0, 1}, {0, 0.4}}}, {{{0.3, 0.6}, {0.4, 1}}}});
  for (const Domain& domain : std::vector<Domain>{bent, tee, Disk(0.5), Annulus(0.3, 0.5)})
    check::below(
        check::error(Solver(variable_problem(domain, 0.2), uneven(domain), {.order = 14}).solve(),
                     exact),
        1e-6);
});

/// Gives small merges the methods of large ones, for as long as it lives.
struct SmallMerges {
  SmallMerges() {
    detail::thresholds = {.low_rank_size = 100, .rank_step = 8, .bisected_size = 250};
  }
  SmallMerges(const SmallMerges&) = delete;
  SmallMerges& operator=(const SmallMerges&) = delete;
  ~SmallMerges() { detail::thresholds = {}; }
};

double relative_difference(const Values& found, const Values& expected) {
  double size = 0;
  double difference = 0;
  for (Index k = 0; k < expected.size(); ++k) {
    size = std::max(size, std::abs(expected[k]));
    difference = std::max(difference, std::abs(found[k] - expected[k]));
  }
  return difference / size;
}

const check::Test low_ranks("solver", "low ranks change no answer", [] {
  const Rectangle square({0, 1}, {0, 1});
  const Tree tree = Tree::uniform(square, 5).refine({0, 341, 683}).refine({90, 700}, Axes::x);
  const auto source = [](double x, double y) { return std::cos(3 * x + y); };
  const std::vector<std::pair<Problem, MergeKind>> cases{
      {{square, {.c1 = 4}, source, {Neumann(1, "top"), Dirichlet(exact)}}, MergeKind::automatic},
      {{square, helmholtz(9), source, {Impedance(9, 1, "left"), Dirichlet(0)}},
       MergeKind::automatic},
      {{square, helmholtz(9), source, {Impedance(9, 1)}}, MergeKind::iti}};
  for (const auto& [problem, merge] : cases) {
    const SolverOptions options{.order = 10, .merge = merge};
    const Solver dense(problem, tree, options);
    const Values expected = dense.solve().values();
    const Values transposed = dense.apply_transposed(expected);
    const SmallMerges small;
    Solver compressed(problem, Tree::uniform(square, 5), options);
    compressed.update(tree);
    check::that(compressed.nbytes() < dense.nbytes());
    check::below(relative_difference(compressed.solve().values(), expected), 1e-11);
    check::below(relative_difference(compressed.apply_transposed(expected), transposed), 1e-11);
  }
});

const check::Test resonance("solver", "resonant leaves and boxes", [] {
  const Rectangle square({0, 1}, {0, 1});
  for (const double modes : {8.0, 32.0}) {
    const double omega = std::numbers::pi * std::sqrt(modes);
    const auto wave = [=](double x, double) { return std::polar(1.0, omega * x); };
    const auto incoming = [=](double x, double y, double nx, double) {
      return Complex(0, omega * (nx + 1)) * wave(x, y);
    };
    const Solver solver({square, helmholtz(omega), 0, {Impedance(omega, incoming)}},
                        Tree::uniform(square, 2));
    check::below(check::error(solver.solve(), wave), 1e-9);
    const BoundaryMap map = solver.iti(omega);
    check::that(map.matrix.size() == map.points.size() * map.points.size());
  }
});

const check::Test adjoint("solver", "the transposed solve is the transpose", [] {
  const Rectangle square({0, 1}, {0, 1});
  const Solver solver(variable_problem(square, 0.9), uneven(square), {.order = 8});
  const Solution u = solver.solve();
  const Values source{solver.points().x, {}};
  const Values forward = solver.apply(source);
  const Values backward = solver.vjp(u, u.values()).source;
  Complex difference;
  for (Index i = 0; i < forward.size(); ++i) difference += u.values()[i] * forward[i];
  for (Index i = 0; i < source.size(); ++i) difference -= backward[i] * source[i];
  check::below(std::abs(difference), 1e-10);
});

const check::Test concurrency("solver", "solves on several threads during updates", [] {
  const Rectangle square({0, 1}, {0, 1});
  const Tree tree = Tree::uniform(square, 3);
  Solver solver(variable_problem(square, 0), tree, {.order = 10, .threads = 3}, 1e-8);
  std::array<double, 3> errors{};
  std::vector<std::thread> threads;
  threads.reserve(errors.size());
  for (double& error : errors)
    threads.emplace_back([&] {
      for (const Solution& u : solver.solve_many({{}, {}})) error += check::error(u, exact);
    });
  const UpdateReport report = solver.update(tree.refine({9}));
  for (std::thread& thread : threads) thread.join();
  check::that(report.leaves_built == 4 && report.merges_built == 9);
  for (const double error : errors) check::below(error, 1e-9);
});

const check::Test samples("solver", "sampled coefficients, and the derivatives by them", [] {
  const Rectangle square({0, 1}, {0, 1});
  const SampledProblem sampled(variable_problem(square, 0.9), uneven(square), {.order = 6});
  const Points at = sampled.points();
  const auto factored = [&](double step) {
    Values c11 = Values::zeros(at.size(), false);
    for (Index i = 0; i < at.size(); ++i) c11.real[i] = 2 + at.x[i] * at.y[i] / 2 + step * at.x[i];
    return sampled.factor({.c11 = c11});
  };
  Solver solver = factored(0);
  const Solution u = solver.solve();
  check::below(check::error(u, exact), 1e-2);

  constexpr double step = 1e-5;
  const Values change = solver.jvp(u, {.c11 = {at.x, {}}}).values();
  const Values ahead = factored(step).solve().values();
  const Values behind = factored(-step).solve().values();
  for (Index i = 0; i < change.size(); ++i)
    check::below(std::abs((ahead[i] - behind[i]) / (2 * step) - change[i]), 1e-7);
  const std::vector<double> by_c11 = solver.vjp(u, change).c11.real;
  const auto dot = [](const std::vector<double>& a, const std::vector<double>& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  check::below(std::abs(dot(by_c11, at.x) / dot(change.real, change.real) - 1), 1e-10);

  check::throws<InvalidProblemError>([&] { return solver.update(Tree::uniform(square, 1)); },
                                     "cannot move");
  check::throws<InvalidProblemError>([&] { return sampled.factor({.c = {{1, 2}, {}}}); },
                                     "c has 2 samples");
});

const check::Test faults("solver", "faults are typed exceptions", [] {
  const Rectangle square({0, 1}, {0, 1});
  const Tree tree = Tree::uniform(square, 2);
  check::throws<InvalidProblemError>([] { return Rectangle({1, 0}, {0, 1}); }, "empty");
  check::throws<InvalidProblemError>([&] { return Solver({square, {.c12 = 2}}, tree); },
                                     "not elliptic");
  check::throws<ResourceLimitError>([&] { return Solver({square}, tree, {.max_memory = 1000}); },
                                    "max_memory");
  check::throws<SingularProblemError>(
      [&] { return Solver({square, helmholtz(std::numbers::pi * std::numbers::sqrt2)}, tree); },
      "resonance");
  check::throws<SingularProblemError>(
      [&] { return Solver({square, {}, 1, {Neumann(0)}}, tree).solve(); }, "imbalance");
});

} // namespace
} // namespace solver_test
