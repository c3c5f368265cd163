openapi: 3.1.0
info: { title: Recursive unions, version: '1' }
paths:
  /expression:
    post:
      operationId: evaluate
      requestBody:
        required: true
        content: { application/json: { schema: &expression { $ref: '#/components/schemas/Expression' } } }
      responses: { '204': { description: Done. } }
  /node:
    post:
      operationId: store
      requestBody:
        required: true
        content: { application/json: { schema: &node { $ref: '#/components/schemas/Node' } } }
      responses: { '200': { description: The same., content: { application/json: { schema: *node } } } }
components:
  schemas:
    # Told apart by a constant, which comes after the recursive member.
    Expression:
      oneOf: [$ref: '#/components/schemas/All', $ref: '#/components/schemas/Any', $ref: '#/components/schemas/Equal']
    All: { type: object, required: [op, args], properties: { op: { const: all }, args: { type: array, items: *expression } } }
    Any: { type: object, required: [op, args], properties: { op: { const: any }, args: { type: array, items: *expression } } }
    Equal: { type: object, required: [op, value], properties: { op: { const: equal }, value: { type: string } } }

    # Told apart by the type of a member.
    Node: { oneOf: [$ref: '#/components/schemas/Folder', $ref: '#/components/schemas/Group'] }
    Folder: { type: object, required: [id], properties: { id: { type: string }, children: { type: array, items: *node } } }
    Group: { type: object, required: [id], properties: { id: { type: integer }, children: { type: array, items: *node } } }

    # Told apart only inside a member.
    Shape: { oneOf: [$ref: '#/components/schemas/Circle', $ref: '#/components/schemas/Square'] }
    Circle:
      type: object
      properties:
        size: { type: object, additionalProperties: false, properties: { radius: { type: integer } } }
        inner: { $ref: '#/components/schemas/Shape' }
    Square:
      type: object
      properties:
        size: { type: object, additionalProperties: false, properties: { side: { type: integer } } }
        inner: { $ref: '#/components/schemas/Shape' }

    # A value may be both at every level.
    Person: { anyOf: [$ref: '#/components/schemas/Named', $ref: '#/components/schemas/Aged'] }
    Named: { type: object, properties: { name: { type: string }, parent: { $ref: '#/components/schemas/Person' } } }
    Aged: { type: object, properties: { age: { type: integer }, parent: { $ref: '#/components/schemas/Person' } } }

    # The tag is no field, and would be read as one of the other members.
    Tree:
      oneOf: [$ref: '#/components/schemas/Fork', $ref: '#/components/schemas/Leaf']
      discriminator: { propertyName: kind }
    Fork: { type: object, additionalProperties: { $ref: '#/components/schemas/Tree' } }
    Leaf: { type: object, properties: { size: { type: integer } } }

    # Each contains the others.
    Rock: { anyOf: [$ref: '#/components/schemas/Paper', $ref: '#/components/schemas/Scissors', type: string] }
    Paper: { anyOf: [$ref: '#/components/schemas/Rock', $ref: '#/components/schemas/Scissors', type: integer] }
    Scissors: { anyOf: [$ref: '#/components/schemas/Rock', $ref: '#/components/schemas/Paper', $ref: '#/components/schemas/Hand'] }
    Hand: { type: object, required: [next], properties: { next: { $ref: '#/components/schemas/Rock' } } }
