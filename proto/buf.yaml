version: v2
lint:
  use:
    - STANDARD
    - COMMENT_ENUM
    - COMMENT_MESSAGE
    - COMMENT_RPC
    - COMMENT_SERVICE
breaking:
  use:
    - FILE
    - FIELD_WIRE_JSON_COMPATIBLE_CARDINALITY
  # The released protos had none of these options. Those for Java and C# are the names that protoc gave then.
  except:
    - FILE_SAME_CSHARP_NAMESPACE
    - FILE_SAME_GO_PACKAGE
    - FILE_SAME_JAVA_PACKAGE
  # A cost and a quantity's value have become `optional`, which the rule above allows: no byte on the wire changes.
  ignore_only:
    FIELD_SAME_CARDINALITY:
      - mainsize/v1/problem.proto
