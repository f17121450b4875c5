// Two blobs and some tracers drift through a periodic box, and the refined levels follow the blobs. The lines that
// mention `run` are all that Boxcar needs. With AMReX installed under $AMREX:
//
//   c++ -O2 -std=c++17 -fopenmp -I$AMREX/include $(boxcar config --cflags) blobs.cpp $(boxcar config --libs)
//       -L$AMREX/lib -Wl,-rpath,$AMREX/lib -lamrex_3d -o blobs
//   boxcar serve inputs -- ./blobs inputs
#include <AMReX_AmrCore.H>
#include <AMReX_AmrParticles.H>
#include <AMReX_MultiFabUtil.H>
#include <AMReX_PlotFileUtil.H>
#include <AMReX_TagBox.H>

#include <boxcar/amrex.hpp>

#include <cmath>

using namespace amrex;

// Each has its mass in the structure, and its age and its cohort in arrays.
using Tracers = AmrParticleContainer<1, 0, 1, 1>;

constexpr Real speed = 0.7;

class Blobs : public AmrCore {
public:
  Blobs() : m_state(max_level + 1) {}

  Vector<const MultiFab *> state() const { return GetVecOfConstPtrs(m_state); }

  void advance(Real time) {
    for (int level = 0; level <= finest_level; level++) fill(level, time);
    regrid(0, time);
    for (int level = finest_level; level > 0; level--)
      average_down(m_state[level], m_state[level - 1], 0, 2, refRatio(level - 1));
  }

private:
  void fill(int level, Real time) {
    for (MFIter tile(m_state[level]); tile.isValid(); ++tile) {
      const Array4<Real> values = m_state[level].array(tile);
      LoopOnCpu(tile.validbox(), [&](int i, int j, int k) {
        const IntVect cell(AMREX_D_DECL(i, j, k));
        const auto blob = [&](Real centre) {
          Real square = 0;
          for (int axis = 0; axis < AMREX_SPACEDIM; axis++)
            square +=
                std::pow(std::remainder(Geom(level).CellCenter(cell[axis], axis) - centre - speed * time, 1.0), 2);
          return std::exp(-square / 0.01);
        };
        values(i, j, k, 0) = 1 + 80 * blob(0.2) + 40 * blob(0.65);
        values(i, j, k, 1) = 300 / values(i, j, k, 0);
      });
    }
  }

  void MakeNewLevelFromScratch(int level, Real time, const BoxArray &boxes, const DistributionMapping &ranks) override {
    m_state[level] = MultiFab(boxes, ranks, 2, 1);
    fill(level, time);
  }

  void MakeNewLevelFromCoarse(int level, Real time, const BoxArray &boxes, const DistributionMapping &ranks) override {
    MakeNewLevelFromScratch(level, time, boxes, ranks);
  }

  void RemakeLevel(int level, Real time, const BoxArray &boxes, const DistributionMapping &ranks) override {
    MakeNewLevelFromScratch(level, time, boxes, ranks);
  }

  void ClearLevel(int level) override { m_state[level].clear(); }

  void ErrorEst(int level, TagBoxArray &tags, Real, int) override {
    for (MFIter tile(m_state[level]); tile.isValid(); ++tile) {
      const auto density = m_state[level].const_array(tile);
      const auto tagged = tags.array(tile);
      LoopOnCpu(tile.validbox(), [&](int i, int j, int k) {
        if (density(i, j, k) > 20 + 40 * level) tagged(i, j, k) = TagBox::SET;
      });
    }
  }

  Vector<MultiFab> m_state;
};

void move(Tracers &tracers, Real dt) {
  for (auto &level : tracers.GetParticles()) {
    for (auto &[place, tile] : level) {
      for (auto &tracer : tile.GetArrayOfStructs()) tracer.pos(0) += speed * dt * (1 + tracer.pos(1));
      for (ParticleReal &age : tile.GetStructOfArrays().GetRealData(0)) age += dt;
    }
  }
  tracers.Redistribute();
}

void simulate() {
  int max_step = 10;
  int plot_int = 0;
  ParmParse().query("max_step", max_step);
  ParmParse("amr").query("plot_int", plot_int);
  const Real dt = 0.1;
  const Vector<std::string> names{"density", "temperature"};

  Blobs blobs;
  blobs.InitFromScratch(0);
  Tracers tracers(&blobs);
  tracers.InitRandom(500, 1, {{2.5}, {}, {0}, {7}});

  boxcar::Connection run;
  run.add_particles("tracers", tracers, {"mass", "age"}, {"cohort"});
  for (int step = 0; step <= max_step && !run.wants_stop(); step++) {
    const Real time = step * dt;
    blobs.advance(time);
    move(tracers, step > 0 ? dt : 0);
    const int levels = blobs.finestLevel() + 1;
    const Vector<int> steps(levels, step);
    boxcar::offer(run, levels, blobs.state(), names, blobs.Geom(), time, steps, blobs.refRatio());

    if (plot_int <= 0 || step % plot_int != 0) continue;
    const std::string plotfile = Concatenate("plt", step);
    WriteMultiLevelPlotfile(plotfile, levels, blobs.state(), names, blobs.Geom(), time, steps, blobs.refRatio());
    tracers.WritePlotFile(plotfile, "tracers", Vector<std::string>{"mass", "age"}, Vector<std::string>{"cohort"});
  }
}

int main(int argc, char *argv[]) {
  Initialize(argc, argv);
  simulate();
  Finalize();
}
