#include "python/native/side_fields.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/input/side_fields.h"

namespace fedmc::python {
namespace {

// The field is given as `texts`, or else as numbers, which may be known to be seconds.
py::bytearray ReadTimes(const std::string& name, const node::SideFields& side,
                        const std::vector<std::string>& texts, const py::buffer& number_array,
                        bool in_seconds, const py::buffer& place_array, node::FieldOrder& order,
                        const node::FieldOrder& training, const Flags& flags) {
  const Borrowed<const double> numbers(number_array);
  const Borrowed<const uint32_t> places(place_array);
  std::vector<double> settled;
  RunUnlocked([&]() -> Status {
    node::InputOptions input;
    RETURN_IF_ERROR(SetFlags(node::InputFlags(&input), flags));
    if (texts.size() + numbers.span().size() != places.span().size())
      return InputError("{}: its times do not fit its lines", name);
    node::TimeParser parser(in_seconds ? node::TimeForm::kNumbers : side.time_form);
    node::LineTimes times;
    for (const std::string& text : texts) times.Add(parser.Parse(text));
    for (const double number : numbers.span()) times.Add(parser.OfNumber(number));
    std::vector<std::string> warnings;
    settled = std::move(times).Settle(
        input.dates, training.time_dates, [&](uint64_t i) { return places.span()[i]; }, order,
        warnings);
    for (const std::string& warning : warnings) Warn("{}: {}", name, warning);
    return OkStatus();
  });
  return Copied(settled);
}

py::bytearray WeightsOfKinds(const std::string& name, const node::SideFields& side,
                             const std::vector<std::string>& kinds, const py::buffer& place_array) {
  const Borrowed<const uint32_t> places(place_array);
  std::vector<double> weights;
  RunUnlocked([&]() -> Status {
    if (kinds.size() != places.span().size())
      return InputError("{}: its events do not fit its lines", name);
    for (const std::string& kind : kinds) {
      const std::optional<double> weight = side.events.WeightOf(kind);
      if (!weight) {
        return InputError("{}: line {}, field {}: {} {}", name, places.span()[weights.size()],
                          Quote(side.event_field), Quote(kind),
                          side.events.ProblemOfUnlisted(kind));
      }
      weights.push_back(*weight);
    }
    return OkStatus();
  });
  return Copied(weights);
}

}  // namespace

void BindSideFields(py::module_& module) {
  py::class_<node::SideFields>(module, "SideFields")
      .def(py::init<>())
      .def_readonly("time", &node::SideFields::time)
      .def_readonly("event", &node::SideFields::event)
      .def("note_in", &node::SideFields::NoteIn);
  module.def("read_times", ReadTimes);
  module.def("weights_of_kinds", WeightsOfKinds);
}

}  // namespace fedmc::python
