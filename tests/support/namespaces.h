// The tests name what is in each folder's namespace without it.
#pragma once

namespace fedmc {
namespace bench {}
namespace cli {}
namespace methods {}
namespace node {}
namespace server {}

using namespace bench;
using namespace cli;
using namespace methods;
using namespace node;
using namespace server;

}  // namespace fedmc
