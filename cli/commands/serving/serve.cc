#include <fcntl.h>
#include <omp.h>

#include <memory>

#include "cli/commands/commands.h"
#include "cli/http/http_server.h"
#include "cli/serve/file_keeper.h"
#include "cli/serve/model_service.h"
#include "common/base/log.h"
#include "common/base/process.h"
#include "common/base/ticker.h"
#include "common/options/job_options.h"

namespace fedmc::cli {
namespace {

struct ServeArguments {
  std::string config_file;
  ServedFiles files;
  std::string listen = "127.0.0.1:8080";
  std::string address_file;
  int threads = 0;
  HttpLimits limits;
};

Status CheckProtection(const ServeArguments& arguments, const Address& address) {
  if (arguments.files.certificate.empty() != arguments.files.private_key.empty())
    return InputError("--certificate and --private-key go together");
  if (address.IsLoopback() ||
      (!arguments.files.certificate.empty() && !arguments.files.token_file.empty()))
    return OkStatus();
  return InputError(
      "{} is no loopback address, and the answers show users' data; so it needs TLS and a token: "
      "--certificate, --private-key and --token-file",
      address.ToString());
}

Status Serve(const ServeArguments& arguments) {
  constexpr double kSecondsBetweenLooks = 0.2;
  const bool is_port = arguments.listen.find(':') == std::string::npos;
  StatusOr<Address> address =
      ParseAddress(is_port ? "127.0.0.1:" + arguments.listen : arguments.listen);
  if (!address.ok()) return WithContext(address.status(), "--listen");
  RETURN_IF_ERROR(CheckProtection(arguments, *address));
  RaiseOpenFileLimit();
  ModelService service;
  ASSIGN_OR_RETURN(const std::unique_ptr<HttpServer> server,
                   HttpServer::Listen(*address, arguments.limits, service));
  const StopSignals signals([&] { server->Stop(); });
  FileKeeper keeper(arguments.files, service, *server);
  RETURN_IF_ERROR(keeper.Load());
  address->port = server->port();
  Info("listening on {}://{}", arguments.files.certificate.empty() ? "http" : "https",
       address->ToString());
  if (!arguments.address_file.empty()) {
    ASSIGN_OR_RETURN(const File file,
                     File::Open(arguments.address_file, O_WRONLY | O_CREAT | O_TRUNC));
    RETURN_IF_ERROR(file.Write(address->ToString() + "\n"));
  }
  const Ticker ticker(kSecondsBetweenLooks, [&] { keeper.Look(); });
  // More threads than cores let a short request overtake long ones. Each takes only its own.
  server->Run(arguments.threads > 0 ? arguments.threads : std::max(8, 2 * AvailableCores()),
              [] { omp_set_max_active_levels(0); });
  Info("stopped");
  return OkStatus();
}

}  // namespace

Command ServeCommand() {
  const auto a = std::make_shared<ServeArguments>();
  return {
      "serve",
      "Answer queries over HTTP, and follow a series' latest model",
      "fedmc serve north-out --listen 127.0.0.1:8080",
      {Required(PathOption("MODEL", "", "A node's output folder or series, or that of `fedmc run`",
                           &a->files.folder)),
       PathOption("config", "FILE", "YAML whose keys are these options, with _ for -",
                  &a->config_file),
       TextOption("listen", "HOST:PORT",
                  "Any but a loopback address needs TLS and a token (default 127.0.0.1:8080)",
                  &a->listen),
       PathOption("address-file", "FILE",
                  "Write the address here once it answers; port 0 picks a free one",
                  &a->address_file),
       PathOption(
           "row-features", "FILE",
           "A table about the rows, for the filter `where`; it is read again when it changes",
           &a->files.row_features),
       LocalFlag("Use the local stage, if the model has one (default auto); off gives the shared "
                 "model alone",
                 &a->files.local),
       PathOption("certificate", "FILE", "For TLS: the server's, and any intermediate ones, in PEM",
                  &a->files.certificate),
       PathOption("private-key", "FILE", "Its key, in PEM", &a->files.private_key),
       PathOption("token-file", "FILE", "Holds the secret that clients must give as a bearer token",
                  &a->files.token_file),
       IntegerOption("threads", "N",
                     "Requests to work on at once (default: twice the cores, and at least 8)", 1,
                     1024, &a->threads),
       IntegerOption("max-body", "BYTES", "Largest body of a request (default 1048576)", 1, 1 << 30,
                     &a->limits.body_bytes),
       IntegerOption("max-connections", "N",
                     "Connections to hold; a new one displaces the idlest (default 1000)", 1,
                     1 << 20, &a->limits.connections),
       SecondsOption("request-timeout",
                     "Longest time for a request to arrive, or its answer to be taken (default 5)",
                     &a->limits.request_seconds)},
      [a] { return Serve(*a); }};
}

}  // namespace fedmc::cli
