# Instruments the product. Generated code and the tests' own code keep the ordinary flags, so that their
# objects come from the compiler cache. ThreadSanitizer must see both sides of a race, so it gets them too.
function(lyap_sanitize folder)
  get_property(children DIRECTORY ${folder} PROPERTY SUBDIRECTORIES)
  foreach(child IN LISTS children)
    lyap_sanitize(${child})
  endforeach()

  file(RELATIVE_PATH place ${PROJECT_SOURCE_DIR} ${folder})
  get_property(targets DIRECTORY ${folder} PROPERTY BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    if(NOT type MATCHES "^(EXECUTABLE|STATIC_LIBRARY|OBJECT_LIBRARY)$")
      continue()
    endif()
    # With GCC's shared runtimes, UBSan ignores log_path.
    target_link_options(${target} PRIVATE -fsanitize=${LYAP_SANITIZE}
      "$<$<CXX_COMPILER_ID:GNU>:-static-libasan;-static-libubsan>")
    if(place MATCHES "^(core|server|client)" OR (place MATCHES "^tests" AND LYAP_SANITIZE STREQUAL "thread"))
      # GCC's warnings misfire on instrumented code; the ordinary build has them.
      target_compile_options(${target} PRIVATE
        -fsanitize=${LYAP_SANITIZE} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS -Og -g1 -w)
    endif()
  endforeach()
endfunction()

lyap_sanitize(${PROJECT_SOURCE_DIR})
