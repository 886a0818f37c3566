// A model plugin that runs Gazebo Classic in lockstep with one client, in place of Harmonic's DiffDrive.
// It takes DiffDrive's parameters. server.py is the client, on the socket whose descriptor is in LOCKSTEP_FD.
// It ends the server when the client leaves.
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <gazebo/common/Events.hh>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/Collision.hh>
#include <gazebo/physics/ContactManager.hh>
#include <gazebo/physics/Joint.hh>
#include <gazebo/physics/Link.hh>
#include <gazebo/physics/Model.hh>
#include <gazebo/physics/MultiRayShape.hh>
#include <gazebo/physics/PhysicsEngine.hh>
#include <gazebo/physics/World.hh>
#include <gazebo/sensors/RaySensor.hh>
#include <gazebo/sensors/SensorsIface.hh>
#include <vector>

namespace {
using namespace gazebo;

constexpr double kWheelTorque = 2.0;  // Newton metres.

// Every request is four doubles: one of these, and its arguments.
enum Request {
  kDrive,  // Speed, rate of turn, seconds. Answers with the state.
  kPlace,  // x, y, yaw.
  kScan,   // Answers with each beam's range, then each beam's intensity.
  kAim,    // A beam's number and its angle.
};

// A velocity that follows its command within limits of acceleration.
struct Ramp {
  double lowest = 0, highest = 0, command = 0, value = 0;

  double Advance(double seconds) {
    return value += std::clamp(command - value, lowest * seconds, highest * seconds);
  }
};

class Lockstep : public ModelPlugin {
 public:
  void Load(physics::ModelPtr robot, sdf::ElementPtr parameters) override {
    const auto number = [&](const char *key) { return std::stod(parameters->Get<std::string>(key)); };
    model = robot;
    physics = model->GetWorld()->Physics();
    left = model->GetJoint(parameters->Get<std::string>("left_joint"));
    right = model->GetJoint(parameters->Get<std::string>("right_joint"));
    separation = number("wheel_separation");
    radius = number("wheel_radius");
    speed = {number("min_linear_acceleration"), number("max_linear_acceleration")};
    turn = {number("min_angular_acceleration"), number("max_angular_acceleration")};
    left->SetParam("fmax", 0, kWheelTorque);
    right->SetParam("fmax", 0, kWheelTorque);
    physics->GetContactManager()->SetNeverDropContacts(true);
    physics->SetRealTimeUpdateRate(0);
    client = std::stoi(getenv("LOCKSTEP_FD"));
    after_collisions = event::Events::ConnectBeforePhysicsUpdate([this](const common::UpdateInfo &) {
      contact_steps += TouchesWall();
      // This clears only the report, whose publishing would take longer than the physics.
      physics->GetContactManager()->ResetCount();
    });
    after_step = event::Events::ConnectWorldUpdateEnd([this] { Step(); });
  }

 private:
  void Step() {
    if (!lidar && !FindLidar()) return;
    if (--steps_left <= 0) {
      SendState();
      while (steps_left <= 0) Serve();
    }
    const double seconds = physics->GetMaxStepSize();
    const double forward = speed.Advance(seconds), aside = turn.Advance(seconds) * separation / 2;
    left->SetParam("vel", 0, (forward - aside) / radius);
    right->SetParam("vel", 0, (forward + aside) / radius);
  }

  // Sensors load on another thread, some steps after the model.
  bool FindLidar() {
    if (!model->GetWorld()->SensorsInitialized()) return false;
    lidar = std::dynamic_pointer_cast<sensors::RaySensor>(sensors::get_sensor("lidar"));
    if (lidar && !lidar->LaserShape()) lidar.reset();
    return lidar != nullptr;
  }

  // The floor pushes straight up. Whatever else touches the robot does not.
  bool TouchesWall() const {
    const auto *manager = physics->GetContactManager();
    for (unsigned index = 0; index < manager->GetContactCount(); index++) {
      const auto *contact = manager->GetContact(index);
      if (contact->collision1->GetModel() != model && contact->collision2->GetModel() != model) continue;
      for (int point = 0; point < contact->count; point++) {
        if (std::abs(contact->normals[point].Z()) < 0.99) return true;
      }
    }
    return false;
  }

  void Serve() {
    double words[4];
    if (recv(client, words, sizeof words, MSG_WAITALL) != sizeof words) _exit(0);
    const auto [request, first, second, third] = words;
    switch (static_cast<Request>(request)) {
      case kDrive:
        speed.command = first;
        turn.command = second;
        steps_left = std::max(1L, std::lround(third / physics->GetMaxStepSize()));
        break;
      case kPlace:
        model->SetWorldPose({first, second, 0, 0, 0, third});
        break;
      case kScan:
        SendScan();
        break;
      case kAim:
        Aim(first, second);
        break;
    }
  }

  void Aim(unsigned beam, double angle) {
    const auto origin = lidar->Pose().Pos();
    const auto along = lidar->Pose().Rot() * ignition::math::Vector3d(std::cos(angle), std::sin(angle), 0);
    lidar->LaserShape()->SetRay(beam, origin + along * lidar->RangeMin(), origin + along * lidar->RangeMax());
  }

  void SendState() {
    const auto pose = model->WorldPose();
    Send({model->GetWorld()->SimTime().Double(), pose.Pos().X(), pose.Pos().Y(), pose.Rot().Yaw(),
          pose.Rot().Pitch(), left->Position(0), right->Position(0), contact_steps});
  }

  // The rays are cast here and not on the sensors' thread, so that they belong to this very step.
  void SendScan() {
    const auto rays = lidar->LaserShape();
    rays->Update();
    const int count = rays->GetSampleCount();
    std::vector<double> scan(2 * count);
    for (int beam = 0; beam < count; beam++) {
      scan[beam] = rays->GetRange(beam);
      scan[count + beam] = rays->GetRetro(beam);
    }
    Send(scan);
  }

  void Send(const std::vector<double> &numbers) {
    if (send(client, numbers.data(), numbers.size() * sizeof(double), MSG_NOSIGNAL) < 0) _exit(0);
  }

  physics::ModelPtr model;
  physics::PhysicsEnginePtr physics;
  physics::JointPtr left, right;
  sensors::RaySensorPtr lidar;
  event::ConnectionPtr after_collisions, after_step;
  Ramp speed, turn;
  double separation = 0, radius = 0, contact_steps = 0;
  long steps_left = 0;
  int client = -1;
};
}  // namespace

GZ_REGISTER_MODEL_PLUGIN(Lockstep)
