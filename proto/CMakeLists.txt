# Protobuf in module mode first: gRPC's package would otherwise look for a config file that Debian lacks.
find_package(Protobuf 3.21 REQUIRED MODULE)
find_package(gRPC 1.51 REQUIRED CONFIG)

set(protos lyap/v1/spec.proto lyap/v1/result.proto lyap/v1/service.proto)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/include)
list(TRANSFORM protos REPLACE "\\.proto$" ".pb.cc" OUTPUT_VARIABLE sources)
list(TRANSFORM protos REPLACE "\\.proto$" ".pb.h" OUTPUT_VARIABLE headers)
set(outputs ${sources} ${headers} lyap/v1/service.grpc.pb.cc lyap/v1/service.grpc.pb.h)
list(TRANSFORM outputs PREPEND ${generated}/)

file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${outputs}
  COMMAND protobuf::protoc -I. --cpp_out=${generated} ${protos}
  COMMAND protobuf::protoc -I. --grpc_out=${generated}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> lyap/v1/service.proto
  DEPENDS ${protos}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  COMMENT "Generating the API's C++ code"
  VERBATIM)

add_library(lyap_proto STATIC ${outputs})
add_library(lyap::proto ALIAS lyap_proto)
set_target_properties(lyap_proto PROPERTIES EXPORT_NAME proto)
target_include_directories(lyap_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}> $<INSTALL_INTERFACE:include>)
target_compile_options(lyap_proto PRIVATE -w)
target_link_libraries(lyap_proto PUBLIC gRPC::grpc++ protobuf::libprotobuf)
