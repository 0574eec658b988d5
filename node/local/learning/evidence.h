#pragma once

#include <cstdint>
#include <map>

namespace fedmc::node {

// What held-out errors say of the weight of one change to the predictions.
class Evidence {
 public:
  // `error` is that before the change. Those of one `group` may be correlated.
  void Add(uint64_t group, double change, double error);

  // The least-squares weight, drawn towards `prior`: all the way, unless it is more than `errors`
  // standard errors from there.
  double Weight(double prior, double errors = 2) const;

 private:
  struct Group {
    double products = 0;
    double squares = 0;
  };

  std::map<uint64_t, Group> groups_;
};

}  // namespace fedmc::node
