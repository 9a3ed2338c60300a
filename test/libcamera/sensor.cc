// Preloaded into a server, so that libcamera's virtual cameras run on any computer, and behave more like a sensor.
// libcamera and its GStreamer element stay the real ones.
//
// The virtual pipeline wants /dev/udmabuf, whose buffers become plain memory here. It answers a request at once, which
// the element does not expect and at times aborts over, so requests wait here for a frame's time. It has no controls and
// no rate. With $SENSOR_LOG set, a camera gets the controls of the Raspberry Pi's IPA for a lens that focuses, keeps to
// the frame duration that it is started with, reports its exposure as that IPA does, and notes each control it is sent.
#include <dlfcn.h>
#include <fcntl.h>
#include <libcamera/libcamera.h>
#include <linux/udmabuf.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <fstream>
#include <thread>

using namespace libcamera;
using Clock = std::chrono::steady_clock;

extern "C" int open64(const char *path, int flags, ...) {
  va_list more;
  va_start(more, flags);
  int mode = va_arg(more, int);
  va_end(more);
  return syscall(SYS_openat, AT_FDCWD, strcmp(path, "/dev/udmabuf") ? path : "/dev/null", flags, mode);
}

extern "C" int ioctl(int fd, unsigned long request, ...) {
  va_list more;
  va_start(more, request);
  void *argument = va_arg(more, void *);
  va_end(more);
  if (request == UDMABUF_CREATE) return fcntl(((udmabuf_create *)argument)->memfd, F_DUPFD_CLOEXEC, 0);
  return syscall(SYS_ioctl, fd, request, argument);
}

// libcamera is loaded by a plugin, where RTLD_NEXT does not look.
template <typename Function> static Function real(const char *name) {
  return (Function)dlsym(dlopen(LIBRARY, RTLD_NOW | RTLD_NOLOAD), name);
}

// A process has one camera at work.
static std::chrono::microseconds period;
static Clock::time_point due;
static std::atomic<int> waiting, asked, served;
static int32_t exposure_us;
static float gain;

const ControlInfoMap &Camera::controls() const {
  const auto &own = real<const ControlInfoMap &(*)(const Camera *)>("_ZNK9libcamera6Camera8controlsEv")(this);
  if (!getenv("SENSOR_LOG")) return own;
  static const ControlInfoMap *pi = [] {
    ControlInfoMap::Map map{
        {&controls::FrameDurationLimits, ControlInfo(INT64_C(25000), INT64_C(1000000))},
        {&controls::AeEnable, ControlInfo(false, true)},
        {&controls::AwbEnable, ControlInfo(false, true)},
    };
    for (const ControlId *id : std::initializer_list<const ControlId *>{
             &controls::ExposureTime, &controls::AeMeteringMode, &controls::AeConstraintMode, &controls::AeExposureMode,
             &controls::AeFlickerMode, &controls::AeFlickerPeriod, &controls::AwbMode, &controls::AfMode,
             &controls::AfRange, &controls::AfSpeed}) {
      map.emplace(id, ControlInfo(0, 1000000));
    }
    for (const ControlId *id : std::initializer_list<const ControlId *>{
             &controls::AnalogueGain, &controls::ExposureValue, &controls::Brightness, &controls::Contrast,
             &controls::Sharpness, &controls::ColourGains, &controls::Saturation, &controls::LensPosition}) {
      map.emplace(id, ControlInfo(-8.0f, 32.0f));
    }
    return new ControlInfoMap(std::move(map), controls::controls);
  }();
  return *pi;
}

int Camera::start(const ControlList *list) {
  auto limits = list && getenv("SENSOR_LOG") ? list->get(controls::FrameDurationLimits) : std::nullopt;
  period = std::chrono::microseconds(limits ? (*limits)[0] : 16667);
  due = Clock::now();
  return real<int (*)(Camera *, const ControlList *)>("_ZN9libcamera6Camera5startEPKNS_11ControlListE")(this, list);
}

int Camera::stop() {
  while (waiting > 0) usleep(1000);
  return real<int (*)(Camera *)>("_ZN9libcamera6Camera4stopEv")(this);
}

int Camera::queueRequest(Request *request) {
  if (const char *path = getenv("SENSOR_LOG")) {
    for (const auto &[control, value] : request->controls()) {
      std::ofstream(path, std::ios::app) << id() << " " << controls::controls.at(control)->name() << " " << value.toString() << "\n";
    }
    exposure_us = request->controls().get(controls::ExposureTime).value_or(exposure_us);
    gain = request->controls().get(controls::AnalogueGain).value_or(gain);
    request->metadata().set(controls::ExposureTime, exposure_us ? exposure_us : 8000);
    request->metadata().set(controls::AnalogueGain, gain ? gain : 1.5f);
  }
  due = std::max(due, Clock::now()) + period;
  waiting++;
  std::thread([this, request, at = due, turn = asked++] {
    std::this_thread::sleep_until(at);
    while (served != turn) usleep(200);
    real<int (*)(Camera *, Request *)>("_ZN9libcamera6Camera12queueRequestEPNS_7RequestE")(this, request);
    served++;
    waiting--;
  }).detach();
  return 0;
}
