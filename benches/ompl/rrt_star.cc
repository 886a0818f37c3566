// OMPL's RRT* on the grid of benches/stages.rs, with the collision test of src/planning/terrain.rs.
// Standard input: width height cell corner_x corner_y start_x start_y goal_x goal_y step samples trials, then
// each cell's distance to the nearest one that is shut. The argument is `k-nearest` or `radius`.
#include <ompl/base/objectives/PathLengthOptimizationObjective.h>
#include <ompl/base/spaces/RealVectorStateSpace.h>
#include <ompl/geometric/planners/rrt/RRTstar.h>

#include <cmath>
#include <cstdio>
#include <ctime>
#include <iostream>
#include <vector>

namespace ob = ompl::base;
namespace og = ompl::geometric;

struct Grid {
  int width, height;
  double cell, corner[2];
  std::vector<float> room;

  bool is_clear(const ob::State* from, const ob::State* to) const {
    const double* a = from->as<ob::RealVectorStateSpace::StateType>()->values;
    const double* b = to->as<ob::RealVectorStateSpace::StateType>()->values;
    const float x = (a[0] - corner[0]) / cell, y = (a[1] - corner[1]) / cell;
    const float dx = (b[0] - a[0]) / cell, dy = (b[1] - a[1]) / cell;
    const float length = std::sqrt(dx * dx + dy * dy), scale = 1 / std::max(length, 1e-6f);
    for (float done = 0;;) {
      const float part = std::min(done, length) * scale, u = x + dx * part, v = y + dy * part;
      if (u < 0 || v < 0 || u >= width || v >= height) return false;
      const float spare = room[int(v) * width + int(u)];
      if (spare <= 0) return false;
      if (done >= length) return true;
      done += std::max(spare - 1.42f, 0.5f);
    }
  }
};

struct Motions : ob::MotionValidator {
  const Grid& grid;
  Motions(const ob::SpaceInformationPtr& space, const Grid& grid) : MotionValidator(space), grid(grid) {}
  bool checkMotion(const ob::State* from, const ob::State* to) const override { return grid.is_clear(from, to); }
  bool checkMotion(const ob::State* from, const ob::State* to, std::pair<ob::State*, double>&) const override {
    return grid.is_clear(from, to);
  }
};

int main(int count, char** arguments) {
  Grid grid;
  double start[2], goal[2], step;
  unsigned samples, trials, solved = 0;
  std::cin >> grid.width >> grid.height >> grid.cell >> grid.corner[0] >> grid.corner[1];
  std::cin >> start[0] >> start[1] >> goal[0] >> goal[1] >> step >> samples >> trials;
  grid.room.resize(grid.width * grid.height);
  for (float& room : grid.room) std::cin >> room;
  if (count != 2 || !std::cin) return 2;

  ompl::msg::noOutputHandler();
  ompl::RNG::setSeed(1);
  auto plane = std::make_shared<ob::RealVectorStateSpace>();
  plane->addDimension(grid.corner[0], grid.corner[0] + grid.width * grid.cell);
  plane->addDimension(grid.corner[1], grid.corner[1] + grid.height * grid.cell);
  auto space = std::make_shared<ob::SpaceInformation>(plane);
  space->setStateValidityChecker([&](const ob::State* state) { return grid.is_clear(state, state); });
  space->setMotionValidator(std::make_shared<Motions>(space, grid));
  space->setup();
  ob::ScopedState<> from(plane), to(plane);
  for (int axis : {0, 1}) from[axis] = start[axis], to[axis] = goal[axis];

  double length = 0;
  const std::clock_t began = std::clock();
  for (unsigned trial = 0; trial < trials; ++trial) {
    auto problem = std::make_shared<ob::ProblemDefinition>(space);
    problem->setStartAndGoalStates(from, to);
    problem->setOptimizationObjective(std::make_shared<ob::PathLengthOptimizationObjective>(space));
    og::RRTstar planner(space);
    planner.setRange(step);
    planner.setKNearest(std::string(arguments[1]) == "k-nearest");
    planner.setProblemDefinition(problem);
    planner.setup();
    planner.solve(ob::PlannerTerminationCondition([&] { return planner.numIterations() >= samples; }));
    if (problem->hasExactSolution()) ++solved, length += problem->getSolutionPath()->length();
  }
  const double milliseconds = 1e3 * (std::clock() - began) / CLOCKS_PER_SEC / trials;
  std::printf("OMPL's RRT*, %s: %.2f ms, mean path %.3f m, %u of %u solved\n", arguments[1], milliseconds,
              length / solved, solved, trials);
}
