set(generated ${PROJECT_BINARY_DIR}/generated)
set(stem ${generated}/fedmc/v1/center)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${stem}.pb.cc ${stem}.pb.h ${stem}.grpc.pb.cc ${stem}.grpc.pb.h
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${generated}
          --grpc_out=${generated} --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN} fedmc/v1/center.proto
  DEPENDS fedmc/v1/center.proto)

add_library(fedmc_proto STATIC ${stem}.pb.cc ${stem}.grpc.pb.cc)
target_include_directories(fedmc_proto SYSTEM PUBLIC ${generated})
target_link_libraries(fedmc_proto PUBLIC protobuf::libprotobuf PkgConfig::GRPC)
