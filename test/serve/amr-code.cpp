// A code on amrex::Amr, in cylindrical coordinates, with subcycling, a derived field, and particles that are all
// arrays. Its connection outlives amrex::Finalize.
#include <AMReX_Amr.H>
#include <AMReX_AmrLevel.H>
#include <AMReX_LevelBld.H>
#include <AMReX_Particles.H>

#include <boxcar/amrex.hpp>

using namespace amrex;

void leave_alone(const Box &, FArrayBox &, int, int, const Geometry &, Real, const Vector<BCRec> &, int, int) {}

void square(const Box &box, FArrayBox &result, int at, int, const FArrayBox &u, const Geometry &, Real, const int *,
            int) {
  LoopOnCpu(box, [&](int i, int j, int) { result({i, j}, at) = u({i, j}) * u({i, j}); });
}

// A ring that rises.
struct Level : AmrLevel {
  Level() = default;
  Level(Amr &amr, int number, const Geometry &geometry, const BoxArray &boxes, const DistributionMapping &ranks,
        Real time)
      : AmrLevel(amr, number, geometry, boxes, ranks, time) {}

  static void set_up() {
    const BCRec walls(BCType::foextrap, BCType::foextrap, BCType::foextrap, BCType::foextrap);
    desc_lst.addDescriptor(0, IndexType::TheCellType(), StateDescriptor::Point, 1, 1, &pc_interp);
    desc_lst.setComponent(0, 0, "density", walls, StateDescriptor::BndryFunc(leave_alone));
    derive_lst.add("square", IndexType::TheCellType(), 1, square, [](const Box &box) { return box; });
    derive_lst.addComponent("square", desc_lst, 0, 0, 1);
  }

  static void clean_up() {
    desc_lst.clear();
    derive_lst.clear();
  }

  void fill(Real time) {
    for (MFIter tile(get_new_data(0)); tile.isValid(); ++tile) {
      LoopOnCpu(tile.validbox(), [&](int i, int j, int) {
        const Real distance = std::hypot(geom.CellCenter(i, 0) - 0.4, geom.CellCenter(j, 1) - 0.3 - time);
        get_new_data(0)[tile]({i, j}) = 1 / (0.01 + distance);
      });
    }
  }

  void initData() override { fill(0); }
  void init(AmrLevel &) override { init(); }
  void init() override {
    const Real time = parent->getLevel(0).get_state_data(0).curTime();
    setTimeLevel(time, parent->dtLevel(level), parent->dtLevel(level));
    fill(time);
  }

  Real advance(Real time, Real dt, int, int) override {
    state[0].allocOldData();
    state[0].swapTimeLevels(dt);
    fill(time + dt);
    return dt;
  }

  void errorEst(TagBoxArray &tags, int, int tag, Real, int, int) override {
    for (MFIter tile(tags); tile.isValid(); ++tile) {
      LoopOnCpu(tile.validbox(), [&](int i, int j, int) {
        if (get_new_data(0)[tile]({i, j}) > 10) tags[tile]({i, j}) = static_cast<char>(tag);
      });
    }
  }

  void computeInitialDt(int, int, Vector<int> &, const Vector<IntVect> &, Vector<Real> &dt, Real) override {
    dt = {1.0 / 7, 1.0 / 14};
  }
  void computeNewDt(int, int, Vector<int> &, const Vector<IntVect> &, Vector<Real> &, Vector<Real> &, Real,
                    int) override {}
  void post_timestep(int) override {}
  void post_regrid(int, int) override {}
  void post_init(Real) override {}
};

struct Builder : LevelBld {
  void variableSetUp() override { Level::set_up(); }
  void variableCleanUp() override { Level::clean_up(); }
  AmrLevel *operator()() override { return new Level; }
  AmrLevel *operator()(Amr &amr, int level, const Geometry &geometry, const BoxArray &boxes,
                       const DistributionMapping &ranks, Real time) override {
    return new Level(amr, level, geometry, boxes, ranks, time);
  }
};

using Ions = ParticleContainerPureSoA<3, 1>;

// Every third is not valid, and is in no plotfile.
void add_ions(Ions &ions) {
  auto &tile = ions.DefineAndReturnParticleTile(0, 0, 0);
  tile.resize(9);
  auto &arrays = tile.GetStructOfArrays();
  for (int n = 0; n < 9; n++) {
    arrays.GetIdCPUData()[n] = SetParticleIDandCPU(n + 1, n % 2);
    if (n % 3 == 0) ParticleIDWrapper(arrays.GetIdCPUData()[n]).make_invalid();
    for (int real = 0; real < 3; real++) arrays.GetRealData(real)[n] = 0.001 * (n + 1) * (real + 1);
    arrays.GetIntData(0)[n] = -n;
  }
}

int main(int argc, char *argv[]) {
  Initialize(argc, argv);
  boxcar::Connection run;
  {
    Builder builder;
    Amr amr(&builder);
    amr.init(0, -1);
    Ions ions(amr.Geom(0), amr.DistributionMap(0), amr.boxArray(0));
    add_ions(ions);
    run.add_particles("ions", ions);
    for (int step = 0; step <= 3; step++) {
      if (step > 0) amr.coarseTimeStep(-1);
      boxcar::offer(run, amr);
      ions.WritePlotFile(Concatenate("plt", step), "ions");
    }
    boxcar::offer(run, amr);
  }
  Finalize();
}
