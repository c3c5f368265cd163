# The single source of truth. After an edit, run `cargo xtask generate`.
# The x- extensions are described in docs/spec.md.
openapi: 3.0.3
info:
  title: Astra Control hooks, entitlements and notifications
  version: 1.0.0
  description: >-
    Keeps the scripts that run around a snapshot, backup, restore or failover of a Kubernetes app,
    and says where and when each one runs. Wire-compatible with clients of NetApp Astra Control,
    and independent of NetApp. Every response has `Cache-Control: private, no-cache` and
    `Vary: Accept, Authorization`.
  license:
    name: MIT OR Apache-2.0
servers:
  - url: /
security:
  - bearerToken: []

tags:
  - { name: hookSources, description: Scripts that many hooks can share. }
  - { name: executionHooks, description: 'When and where a script runs, across all apps.' }
  - { name: appExecutionHooks, description: The execution hooks that apply to one app. }
  - { name: executionHookOverrides, description: Switch a `netapp` hook off or on for one app. }
  - { name: hookRuns, description: 'The runs of an app''s hooks, which take turns through a lease.' }
  - { name: entitlements, description: What licences and subscriptions enable. }
  - { name: unreadNotifications, description: The notifications that one user has yet to read. }
  - { name: apps, description: The groups of pods that hooks apply to. }
  - { name: notifications, description: Events that the users of an account should know of. }

paths:
  /accounts/{account_id}/core/v1/hookSources:
    parameters:
      - $ref: '#/components/parameters/accountId'
    get:
      operationId: listHookSources
      tags: [hookSources]
      summary: List hook sources
      description: >-
        `source` is left out of private scripts, and cannot be used in `filter` or `orderBy`.
      parameters: &listParameters
        - $ref: '#/components/parameters/include'
        - $ref: '#/components/parameters/filter'
        - $ref: '#/components/parameters/orderBy'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/skip'
        - $ref: '#/components/parameters/count'
        - $ref: '#/components/parameters/continue'
      responses:
        '200': { $ref: '#/components/responses/HookSourceList' }
        <<: &readErrors
          '400': { $ref: '#/components/responses/BadRequest' }
          '401': { $ref: '#/components/responses/Unauthorized' }
          '403': { $ref: '#/components/responses/Forbidden' }
          '404': { $ref: '#/components/responses/NotFound' }
          '406': { $ref: '#/components/responses/NotAcceptable' }
          '503': { $ref: '#/components/responses/Unavailable' }
          default: { $ref: '#/components/responses/OtherProblem' }
    post:
      operationId: createHookSource
      tags: [hookSources]
      summary: Create a hook source
      description: >-
        Stores a script. Nothing runs until an execution hook refers to it.
      requestBody: { $ref: '#/components/requestBodies/HookSourceCreate' }
      responses:
        '201': { $ref: '#/components/responses/HookSourceCreated' }
        <<: &createErrors
          '400': { $ref: '#/components/responses/BadRequest' }
          '401': { $ref: '#/components/responses/Unauthorized' }
          '403': { $ref: '#/components/responses/Forbidden' }
          '404': { $ref: '#/components/responses/NotFound' }
          '406': { $ref: '#/components/responses/NotAcceptable' }
          '409': { $ref: '#/components/responses/Conflict' }
          '413': { $ref: '#/components/responses/TooLarge' }
          '503': { $ref: '#/components/responses/Unavailable' }
          default: { $ref: '#/components/responses/OtherProblem' }

  /accounts/{account_id}/core/v1/hookSources/{hookSource_id}:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/hookSourceId'
    get:
      operationId: getHookSource
      tags: [hookSources]
      summary: Get a hook source
      description: >-
        `source` is left out when the script is private.
      parameters: &ifNoneMatch
        - $ref: '#/components/parameters/ifNoneMatchOnRead'
      responses:
        '200': { $ref: '#/components/responses/HookSource' }
        <<: *readErrors
    put:
      operationId: updateHookSource
      tags: [hookSources]
      summary: Update a hook source
      description: >-
        A field left out keeps its value. Changing a script that hooks use raises a `warning`
        notification. A preloaded script cannot be changed.
      parameters: &preconditions
        - $ref: '#/components/parameters/ifMatch'
        - $ref: '#/components/parameters/ifNoneMatch'
        - $ref: '#/components/parameters/ifUnmodifiedSince'
        - $ref: '#/components/parameters/ifModifiedSince'
      requestBody: { $ref: '#/components/requestBodies/HookSourceUpdate' }
      responses:
        '204': { $ref: '#/components/responses/Updated' }
        <<: &changeErrors
          '400': { $ref: '#/components/responses/BadRequest' }
          '401': { $ref: '#/components/responses/Unauthorized' }
          '403': { $ref: '#/components/responses/Forbidden' }
          '404': { $ref: '#/components/responses/NotFound' }
          '409': { $ref: '#/components/responses/Conflict' }
          '412': { $ref: '#/components/responses/PreconditionFailed' }
          '413': { $ref: '#/components/responses/TooLarge' }
          '503': { $ref: '#/components/responses/Unavailable' }
          default: { $ref: '#/components/responses/OtherProblem' }
    delete:
      operationId: deleteHookSource
      tags: [hookSources]
      summary: Delete a hook source
      description: >-
        A script that a hook uses, or a preloaded one, cannot be deleted.
      parameters: *preconditions
      responses:
        '204': { $ref: '#/components/responses/Deleted' }
        <<: *changeErrors

  /accounts/{account_id}/core/v1/executionHooks:
    parameters:
      - $ref: '#/components/parameters/accountId'
    get:
      operationId: listExecutionHooks
      tags: [executionHooks]
      summary: List execution hooks
      description: >-
        Lists the hooks of every app, without the containers that they match.
      parameters: *listParameters
      responses:
        '200': { $ref: '#/components/responses/ExecutionHookList' }
        <<: *readErrors
    post:
      operationId: createExecutionHook
      tags: [executionHooks]
      summary: Create an execution hook
      description: >-
        Attaches a hook source to an app. Only `custom` hooks can be created.
      requestBody: { $ref: '#/components/requestBodies/ExecutionHookCreate' }
      responses:
        '201': { $ref: '#/components/responses/ExecutionHookCreated' }
        <<: *createErrors

  /accounts/{account_id}/core/v1/executionHooks/{executionHook_id}:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/executionHookId'
    get:
      operationId: getExecutionHook
      tags: [executionHooks]
      summary: Get an execution hook
      description: >-
        Includes the containers that the hook matches now, when the server can see the app's pods.
      parameters: *ifNoneMatch
      responses:
        '200': { $ref: '#/components/responses/ExecutionHook' }
        <<: *readErrors
    put:
      operationId: updateExecutionHook
      tags: [executionHooks]
      summary: Update an execution hook
      description: >-
        A field left out keeps its value. A `netapp` hook cannot be changed.
      parameters: *preconditions
      requestBody: { $ref: '#/components/requestBodies/ExecutionHookUpdate' }
      responses:
        '204': { $ref: '#/components/responses/Updated' }
        <<: *changeErrors
    delete:
      operationId: deleteExecutionHook
      tags: [executionHooks]
      summary: Delete an execution hook
      description: >-
        The hook's script stays. A `netapp` hook cannot be deleted.
      parameters: *preconditions
      responses:
        '204': { $ref: '#/components/responses/Deleted' }
        <<: *changeErrors

  /accounts/{account_id}/k8s/v1/apps/{app_id}/executionHooks:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/parentAppId'
    get:
      operationId: listAppExecutionHooks
      tags: [appExecutionHooks]
      summary: List the execution hooks of an app
      description: >-
        Lists the app's own hooks and the `netapp` hooks, which apply to every app. Where the app has
        an override for a hook, `enabled` is the override's.
      parameters: *listParameters
      responses:
        '200': { $ref: '#/components/responses/ExecutionHookList' }
        <<: *readErrors
    post:
      operationId: createAppExecutionHook
      tags: [appExecutionHooks]
      summary: Create an execution hook of an app
      description: >-
        The body's `appID` must be the app in the path.
      requestBody: { $ref: '#/components/requestBodies/ExecutionHookCreate' }
      responses:
        '201': { $ref: '#/components/responses/ExecutionHookCreated' }
        <<: *createErrors

  /accounts/{account_id}/k8s/v1/apps/{app_id}/executionHooks/{executionHook_id}:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/parentAppId'
      - $ref: '#/components/parameters/executionHookId'
    get:
      operationId: getAppExecutionHook
      tags: [appExecutionHooks]
      summary: Get an execution hook of an app
      description: >-
        Includes the containers of this app that the hook matches now, when the server can see
        its pods. Where the app has an override for the hook, `enabled` is the override's. Another
        app's hook is not found here.
      parameters:
        - $ref: '#/components/parameters/ifNoneMatchOnRead'
        - name: withUnready
          in: query
          description: Whether to add `unreadyContainers`, which says if the pods of a restore are up.
          schema: { type: boolean }
      responses:
        '200': { $ref: '#/components/responses/ExecutionHook' }
        <<: *readErrors
    put:
      operationId: updateAppExecutionHook
      tags: [appExecutionHooks]
      summary: Update an execution hook of an app
      description: >-
        A field left out keeps its value. An `appID` in the body must be the app in the path.
      parameters: *preconditions
      requestBody: { $ref: '#/components/requestBodies/ExecutionHookUpdate' }
      responses:
        '204': { $ref: '#/components/responses/Updated' }
        <<: *changeErrors
    delete:
      operationId: deleteAppExecutionHook
      tags: [appExecutionHooks]
      summary: Delete an execution hook of an app
      description: >-
        The hook's script stays. Another app's hook is not found here.
      parameters: *preconditions
      responses:
        '204': { $ref: '#/components/responses/Deleted' }
        <<: *changeErrors

  /accounts/{account_id}/k8s/v1/apps/{app_id}/executionHookOverrides:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/parentAppId'
    get:
      operationId: listExecutionHookOverrides
      tags: [executionHookOverrides]
      summary: List the hook overrides of an app
      description: >-
        Lists the `netapp` hooks for which this app has its own `enabled`.
      parameters: *listParameters
      responses:
        '200': { $ref: '#/components/responses/ExecutionHookOverrideList' }
        <<: *readErrors
    post:
      operationId: createExecutionHookOverride
      tags: [executionHookOverrides]
      summary: Create a hook override
      description: >-
        Under this app's path, the hook then shows the override's `enabled`. An app has at most one
        override for each hook.
      requestBody: { $ref: '#/components/requestBodies/ExecutionHookOverrideCreate' }
      responses:
        '201': { $ref: '#/components/responses/ExecutionHookOverrideCreated' }
        <<: *createErrors

  /accounts/{account_id}/k8s/v1/apps/{app_id}/executionHookOverrides/{executionHookOverride_id}:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/parentAppId'
      - $ref: '#/components/parameters/executionHookOverrideId'
    get:
      operationId: getExecutionHookOverride
      tags: [executionHookOverrides]
      summary: Get a hook override
      description: >-
        Another app's override is not found here.
      parameters: *ifNoneMatch
      responses:
        '200': { $ref: '#/components/responses/ExecutionHookOverride' }
        <<: *readErrors
    put:
      operationId: updateExecutionHookOverride
      tags: [executionHookOverrides]
      summary: Update a hook override
      description: >-
        Only `enabled` and the labels can change.
      parameters: *preconditions
      requestBody: { $ref: '#/components/requestBodies/ExecutionHookOverrideUpdate' }
      responses:
        '204': { $ref: '#/components/responses/Updated' }
        <<: *changeErrors
    delete:
      operationId: deleteExecutionHookOverride
      tags: [executionHookOverrides]
      summary: Delete a hook override
      description: >-
        The hook's own `enabled` holds for this app again.
      parameters: *preconditions
      responses:
        '204': { $ref: '#/components/responses/Deleted' }
        <<: *changeErrors

  /accounts/{account_id}/k8s/v1/apps/{app_id}/hookRuns:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/parentAppId'
    get:
      operationId: listHookRuns
      tags: [hookRuns]
      summary: List the hook runs of an app
      description: >-
        An app keeps its newest 100 runs with an `action`, its newest 100 without, and any older one
        that is still going or owes post hooks.
      parameters: *listParameters
      responses:
        '200': { $ref: '#/components/responses/HookRunList' }
        <<: *readErrors
    post:
      operationId: createHookRun
      tags: [hookRuns]
      summary: Start a hook run
      description: >-
        Takes the app's lease, or gives 409 while another run has it. The new run's `steps` are the
        post hooks that earlier runs still owed, which it must run before anything else.
      requestBody: { $ref: '#/components/requestBodies/HookRunCreate' }
      responses:
        '201': { $ref: '#/components/responses/HookRunCreated' }
        <<: *createErrors

  /accounts/{account_id}/k8s/v1/apps/{app_id}/hookRuns/{hookRun_id}:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/parentAppId'
      - $ref: '#/components/parameters/hookRunId'
    get:
      operationId: getHookRun
      tags: [hookRuns]
      summary: Get a hook run
      description: >-
        Another app's run is not found here.
      parameters: *ifNoneMatch
      responses:
        '200': { $ref: '#/components/responses/HookRun' }
        <<: *readErrors
    put:
      operationId: updateHookRun
      tags: [hookRuns]
      summary: Report on a hook run
      description: >-
        Renews the lease, also after it lapsed if no other run has taken over. `exitStatus` ends the
        run and frees the lease, after which a PUT gives 409. A run that ends, or whose lease
        lapses, with post hooks owed raises a `critical` notification. A `cleared` one follows when
        they are no longer owed.
      parameters: *preconditions
      requestBody: { $ref: '#/components/requestBodies/HookRunUpdate' }
      responses:
        '204': { $ref: '#/components/responses/Updated' }
        <<: *changeErrors

  /accounts/{account_id}/core/v1/entitlements:
    parameters:
      - $ref: '#/components/parameters/accountId'
    get:
      operationId: listEntitlements
      tags: [entitlements]
      summary: List entitlements
      description: >-
        Lists what the account's licences and subscriptions enable.
      parameters: *listParameters
      responses:
        '200': { $ref: '#/components/responses/EntitlementList' }
        <<: *readErrors

  /accounts/{account_id}/core/v1/entitlements/{entitlement_id}:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/entitlementId'
    get:
      operationId: getEntitlement
      tags: [entitlements]
      summary: Get an entitlement
      description: >-
        Entitlements are read-only over HTTP.
      parameters: *ifNoneMatch
      responses:
        '200': { $ref: '#/components/responses/Entitlement' }
        <<: *readErrors

  /accounts/{account_id}/core/v1/users/{user_id}/unreadNotifications:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/userId'
    get:
      operationId: listUnreadNotifications
      tags: [unreadNotifications]
      summary: List a user's unread notifications
      description: >-
        Users reach only their own.
      parameters: *listParameters
      responses:
        '200': { $ref: '#/components/responses/UnreadNotificationList' }
        <<: *readErrors

  /accounts/{account_id}/core/v1/users/{user_id}/unreadNotifications/{unreadNotification_id}:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/userId'
      - $ref: '#/components/parameters/unreadNotificationId'
    get:
      operationId: getUnreadNotification
      tags: [unreadNotifications]
      summary: Get an unread notification
      description: >-
        Its `notificationID` leads to the text.
      parameters: *ifNoneMatch
      responses:
        '200': { $ref: '#/components/responses/UnreadNotification' }
        <<: *readErrors
    delete:
      operationId: deleteUnreadNotification
      tags: [unreadNotifications]
      summary: Mark a notification as read
      description: >-
        Affects this user alone, and the notification itself stays. Viewers may do this too.
      parameters: *preconditions
      responses:
        '204': { $ref: '#/components/responses/Deleted' }
        <<: *changeErrors

  /accounts/{account_id}/k8s/v2/apps:
    parameters:
      - $ref: '#/components/parameters/accountId'
    get:
      operationId: listApps
      tags: [apps]
      summary: List apps
      description: >-
        Lists the groups of pods that hooks can be attached to.
      parameters: *listParameters
      responses:
        '200': { $ref: '#/components/responses/AppList' }
        <<: *readErrors
    post:
      operationId: createApp
      tags: [apps]
      summary: Create an app
      description: >-
        Names a group of pods by namespace and label selector.
      requestBody: { $ref: '#/components/requestBodies/AppCreate' }
      responses:
        '201': { $ref: '#/components/responses/AppCreated' }
        <<: *createErrors

  /accounts/{account_id}/k8s/v2/apps/{app_id}:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/appId'
    get:
      operationId: getApp
      tags: [apps]
      summary: Get an app
      description: >-
        Gives the app's definition; its pods show in the hooks that match them.
      parameters: *ifNoneMatch
      responses:
        '200': { $ref: '#/components/responses/App' }
        <<: *readErrors
    put:
      operationId: updateApp
      tags: [apps]
      summary: Update an app
      description: >-
        A field left out keeps its value.
      parameters: *preconditions
      requestBody: { $ref: '#/components/requestBodies/AppUpdate' }
      responses:
        '204': { $ref: '#/components/responses/Updated' }
        <<: *changeErrors
    delete:
      operationId: deleteApp
      tags: [apps]
      summary: Delete an app
      description: >-
        Deletes the app's hooks, overrides and runs with it, and raises an `informational`
        notification if it had hooks.
      parameters: *preconditions
      responses:
        '204': { $ref: '#/components/responses/Deleted' }
        <<: *changeErrors

  /accounts/{account_id}/core/v1/notifications:
    parameters:
      - $ref: '#/components/parameters/accountId'
    get:
      operationId: listNotifications
      tags: [notifications]
      summary: List notifications
      description: >-
        Lists the account's notifications, read or not.
      parameters: *listParameters
      responses:
        '200': { $ref: '#/components/responses/NotificationList' }
        <<: *readErrors
    post:
      operationId: createNotification
      tags: [notifications]
      summary: Create a notification
      description: >-
        Every user of the account gets it as an unread notification.
      requestBody: { $ref: '#/components/requestBodies/NotificationCreate' }
      responses:
        '201': { $ref: '#/components/responses/NotificationCreated' }
        <<: *createErrors

  /accounts/{account_id}/core/v1/notifications/{notification_id}:
    parameters:
      - $ref: '#/components/parameters/accountId'
      - $ref: '#/components/parameters/notificationId'
    get:
      operationId: getNotification
      tags: [notifications]
      summary: Get a notification
      description: >-
        Reading a notification here does not mark it as read.
      parameters: *ifNoneMatch
      responses:
        '200': { $ref: '#/components/responses/Notification' }
        <<: *readErrors

components:
  securitySchemes:
    bearerToken:
      type: http
      scheme: bearer
      description: >-
        A token belongs to one user of one account. A member reads and writes. A viewer reads, and
        marks their own notifications as read.

  parameters:
    accountId:
      name: account_id
      in: path
      required: true
      description: The account that the caller's token belongs to.
      schema: { type: string, format: uuid }
      x-problem: operationNotPermitted
    parentAppId:
      name: app_id
      in: path
      required: true
      description: The app whose hooks these are.
      schema: { type: string, format: uuid }
      x-problem: collectionNotFound
    userId:
      name: user_id
      in: path
      required: true
      description: The user that the caller's token belongs to.
      schema: { type: string, format: uuid }
      x-problem: collectionNotFound
    hookSourceId:
      name: hookSource_id
      in: path
      required: true
      description: The hook source's `id`.
      schema: { type: string, format: uuid }
      x-problem: resourceNotFound
    executionHookId:
      name: executionHook_id
      in: path
      required: true
      description: The execution hook's `id`.
      schema: { type: string, format: uuid }
      x-problem: resourceNotFound
    executionHookOverrideId:
      name: executionHookOverride_id
      in: path
      required: true
      description: The override's `id`.
      schema: { type: string, format: uuid }
      x-problem: resourceNotFound
    hookRunId:
      name: hookRun_id
      in: path
      required: true
      description: The run's `id`.
      schema: { type: string, format: uuid }
      x-problem: resourceNotFound
    appId:
      name: app_id
      in: path
      required: true
      description: The app's `id`.
      schema: { type: string, format: uuid }
      x-problem: resourceNotFound
    notificationId:
      name: notification_id
      in: path
      required: true
      description: The notification's `id`.
      schema: { type: string, format: uuid }
      x-problem: resourceNotFound
    unreadNotificationId:
      name: unreadNotification_id
      in: path
      required: true
      description: The unread notification's `id`.
      schema: { type: string, format: uuid }
      x-problem: resourceNotFound
    entitlementId:
      name: entitlement_id
      in: path
      required: true
      description: The entitlement's `id`.
      schema: { type: string, format: uuid }
      x-problem: resourceNotFound

    include:
      name: include
      in: query
      description: >-
        Turns each item into an array of these top-level fields, in this order, with `null` for an
        absent one.
      explode: false
      schema:
        type: array
        minItems: 1
        maxItems: 64
        items: { type: string, minLength: 1 }
    filter:
      name: filter
      in: query
      description: >-
        Up to 32 clauses of the form `field op 'value'`, joined by commas, that must all hold. `op`
        is `eq`, `lt`, `gt`, `lte`, `gte` or `in`, whose value is a list between commas; `''` is a
        quote inside a value. A field is any scalar, dotted when nested. `[*]` steps into an array,
        and one element is enough, as in `metadata.labels[*].name eq 'team'`. Numbers compare as
        numbers, timestamps as instants and strings by code point. An absent field matches nothing.
      schema: { type: string, maxLength: 4096 }
    orderBy:
      name: orderBy
      in: query
      description: >-
        `field`, `field asc` or `field desc`. Absent values come first when ascending. Ties, and a
        list with no order, go by creation.
      schema: { type: string, maxLength: 128 }
    limit:
      name: limit
      in: query
      description: The most items to return. Without it, all are returned.
      schema: { type: integer, format: int64, minimum: 1 }
    skip:
      name: skip
      in: query
      description: How many items to pass over. Ignored beside `continue`.
      schema: { type: integer, format: int64, minimum: 0 }
    count:
      name: count
      in: query
      description: Adds `metadata.count`, the number of items that pass the filter on all pages.
      schema: { type: boolean }
    continue:
      name: continue
      in: query
      description: >-
        Resumes a list from its `metadata.continue`, with the same `filter` and `orderBy`. An item
        that exists unchanged throughout a walk is seen exactly once.
      schema: { $ref: '#/components/schemas/PageToken' }
      x-page-token: { items: items, next: metadata.continue }

    ifMatch:
      name: If-Match
      in: header
      description: >-
        Write only if the resource has one of these entity tags, or with `*` if it exists. The
        quotes are optional. Overrides the two dates.
      schema: { type: string }
    ifNoneMatch:
      name: If-None-Match
      in: header
      description: >-
        Write only if the resource has none of these entity tags; `*` matches any. Overrides
        `If-Modified-Since`.
      schema: { type: string }
    # No operation declares the 304, as a second success would change the type that clients get.
    ifNoneMatchOnRead:
      name: If-None-Match
      in: header
      description: >-
        Answer 304 with no body if the resource has one of these entity tags; `*` matches any. A
        hook whose containers are matched is always sent, as its tag leaves them out.
      schema: { type: string }
    ifUnmodifiedSince:
      name: If-Unmodified-Since
      in: header
      description: Write only if the resource is unchanged since this HTTP date. Other text is ignored.
      schema: { type: string }
    ifModifiedSince:
      name: If-Modified-Since
      in: header
      description: Write only if the resource has changed since this HTTP date. Other text is ignored.
      schema: { type: string }

  headers:
    ETag:
      description: >-
        The quoted hex MD5 of the resource's JSON as GET serves it, less `matchingContainers` and
        `matchingImages`.
      schema: { type: string, pattern: '^"[0-9a-f]{32}"$' }
    LastModified:
      description: When the resource last changed, as an HTTP date.
      schema: { type: string }
    Location:
      description: The full URL of the new resource.
      schema: { type: string }
    RetryAfter:
      description: How many seconds to wait before trying again.
      schema: { type: integer, minimum: 0 }
    WWWAuthenticate:
      description: The authentication scheme to use.
      schema: { type: string }

  # The media types without `+json` have no example, as test tools would not know how to send one.
  requestBodies:
    HookSourceCreate:
      description: The new hook source.
      required: true
      content:
        application/json: &hookSourceCreateBody
          schema: { $ref: '#/components/schemas/HookSourceCreate' }
          example:
            type: application/astra-hookSource
            version: '1.0'
            name: flush
            sourceType: script
            source: IyEvYmluL3NoCnN5bmMK
            description: Writes dirty pages to disk.
        application/astra-hookSource: { schema: { $ref: '#/components/schemas/HookSourceCreate' } }
        application/astra-hookSource+json: *hookSourceCreateBody
    HookSourceUpdate:
      description: The fields to change.
      required: true
      content:
        application/json: &hookSourceUpdateBody
          schema: { $ref: '#/components/schemas/HookSourceUpdate' }
          example:
            type: application/astra-hookSource
            version: '1.0'
            description: Flushes every filesystem.
        application/astra-hookSource: { schema: { $ref: '#/components/schemas/HookSourceUpdate' } }
        application/astra-hookSource+json: *hookSourceUpdateBody
    ExecutionHookCreate:
      description: The new execution hook.
      required: true
      content:
        application/json: &executionHookCreateBody
          schema: { $ref: '#/components/schemas/ExecutionHookCreate' }
          example:
            type: application/astra-executionHook
            version: '1.3'
            name: flush-before-snapshot
            hookType: custom
            action: snapshot
            stage: pre
            hookSourceID: 3f6c1b52-9a0e-4d7b-8c41-72e5d0a9b318
            appID: c2a94e07-5b13-4f68-a0d9-1e7b3c845f20
            matchingCriteria: [{ type: containerImage, value: '^postgres:' }]
            arguments: [--verbose]
        application/astra-executionHook: { schema: { $ref: '#/components/schemas/ExecutionHookCreate' } }
        application/astra-executionHook+json: *executionHookCreateBody
    ExecutionHookUpdate:
      description: The fields to change.
      required: true
      content:
        application/json: &executionHookUpdateBody
          schema: { $ref: '#/components/schemas/ExecutionHookUpdate' }
          example:
            type: application/astra-executionHook
            version: '1.3'
            arguments: []
        application/astra-executionHook: { schema: { $ref: '#/components/schemas/ExecutionHookUpdate' } }
        application/astra-executionHook+json: *executionHookUpdateBody
    ExecutionHookOverrideCreate:
      description: The new override.
      required: true
      content:
        application/json: &executionHookOverrideCreateBody
          schema: { $ref: '#/components/schemas/ExecutionHookOverrideCreate' }
          example:
            type: application/astra-executionHookOverride
            version: '1.0'
            executionHookID: 4a8f0d63-b1c7-5e92-a634-7d20c9e5f81b
            enabled: 'false'
        application/astra-executionHookOverride: { schema: { $ref: '#/components/schemas/ExecutionHookOverrideCreate' } }
        application/astra-executionHookOverride+json: *executionHookOverrideCreateBody
    ExecutionHookOverrideUpdate:
      description: The fields to change.
      required: true
      content:
        application/json: &executionHookOverrideUpdateBody
          schema: { $ref: '#/components/schemas/ExecutionHookOverrideUpdate' }
          example:
            type: application/astra-executionHookOverride
            version: '1.0'
            enabled: 'true'
        application/astra-executionHookOverride: { schema: { $ref: '#/components/schemas/ExecutionHookOverrideUpdate' } }
        application/astra-executionHookOverride+json: *executionHookOverrideUpdateBody
    HookRunCreate:
      description: The new run.
      required: true
      content:
        application/json: &hookRunCreateBody
          schema: { $ref: '#/components/schemas/HookRunCreate' }
          example:
            type: application/astra-hookRun
            version: '1.0'
            action: snapshot
            command: take-snapshot
            host: backup-1
        application/astra-hookRun: { schema: { $ref: '#/components/schemas/HookRunCreate' } }
        application/astra-hookRun+json: *hookRunCreateBody
    HookRunUpdate:
      description: How far the run has come.
      required: true
      content:
        application/json: &hookRunUpdateBody
          schema: { $ref: '#/components/schemas/HookRunUpdate' }
          example:
            type: application/astra-hookRun
            version: '1.0'
            steps: &hookRunStepsExample
              - executionHookID: 4a8f0d63-b1c7-5e92-a634-7d20c9e5f81b
                hookName: thaw
                stage: post
                hookSourceID: 90b3e6f1-27ad-4c58-b1e4-6f0a8d35c792
                arguments: [thaw]
                namespaceName: shop
                podName: db-0
                containerName: postgres
                outcome: succeeded
                exitCode: 0
                milliseconds: 412
                output: writes go on
            commandStatus: 0
            exitStatus: 0
        application/astra-hookRun: { schema: { $ref: '#/components/schemas/HookRunUpdate' } }
        application/astra-hookRun+json: *hookRunUpdateBody
    AppCreate:
      description: The new app.
      required: true
      content:
        application/json: &appCreateBody
          schema: { $ref: '#/components/schemas/AppCreate' }
          example:
            type: application/astra-app
            version: '2.2'
            name: shop
            namespaceScopedResources: [{ namespace: shop, labelSelectors: [tier=database] }]
        application/astra-app: { schema: { $ref: '#/components/schemas/AppCreate' } }
        application/astra-app+json: *appCreateBody
    AppUpdate:
      description: The fields to change.
      required: true
      content:
        application/json: &appUpdateBody
          schema: { $ref: '#/components/schemas/AppUpdate' }
          example:
            type: application/astra-app
            version: '2.2'
            name: storefront
        application/astra-app: { schema: { $ref: '#/components/schemas/AppUpdate' } }
        application/astra-app+json: *appUpdateBody
    NotificationCreate:
      description: The new notification.
      required: true
      content:
        application/json: &notificationCreateBody
          schema: { $ref: '#/components/schemas/NotificationCreate' }
          example:
            type: application/astra-notification
            version: '1.3'
            name: hook.run.failed
            summary: Hook flush-before-snapshot failed
            description: It exited with 1 in shop/db-0/postgres.
            severity: warning
        application/astra-notification: { schema: { $ref: '#/components/schemas/NotificationCreate' } }
        application/astra-notification+json: *notificationCreateBody

  responses:
    HookSource:
      description: The hook source.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Last-Modified: { $ref: '#/components/headers/LastModified' }
      content: &hookSourceContent
        application/json: &hookSourceBody
          schema: { $ref: '#/components/schemas/HookSource' }
          example: &hookSourceExample
            type: application/astra-hookSource
            version: '1.0'
            id: 3f6c1b52-9a0e-4d7b-8c41-72e5d0a9b318
            name: flush
            sourceType: script
            source: IyEvYmluL3NoCnN5bmMK
            sourceMD5Checksum: 0e7ebd6692e286342a721339ad854986
            private: 'false'
            preloaded: 'false'
            metadata: &metadataExample
              labels: [{ name: team, value: storage }]
              creationTimestamp: '2024-03-05T09:14:07.250118Z'
              modificationTimestamp: '2024-03-05T09:14:07.250118Z'
              createdBy: 8d3e51a7-60c4-4b1f-9e27-5a0c9f4d2b36
        application/astra-hookSource: *hookSourceBody
        application/astra-hookSource+json: *hookSourceBody
    HookSourceCreated:
      description: The hook source as it was stored.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Location: { $ref: '#/components/headers/Location' }
      content: *hookSourceContent
    HookSourceList:
      description: The hook sources that were asked for.
      content:
        application/json: &hookSourceListBody
          schema: { $ref: '#/components/schemas/HookSourceList' }
          example:
            type: application/astra-hookSources
            version: '1.0'
            items: [*hookSourceExample]
            metadata: { count: 1 }
        application/astra-hookSources: *hookSourceListBody
        application/astra-hookSources+json: *hookSourceListBody
        application/astra-hookSource: *hookSourceListBody
        application/astra-hookSource+json: *hookSourceListBody

    ExecutionHook:
      description: The execution hook.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Last-Modified: { $ref: '#/components/headers/LastModified' }
      content: &executionHookContent
        application/json: &executionHookBody
          schema: { $ref: '#/components/schemas/ExecutionHook' }
          example: &executionHookExample
            type: application/astra-executionHook
            version: '1.3'
            id: 91e7a3c8-4d26-40bf-85c3-0b6f2d17e9a4
            name: flush-before-snapshot
            hookType: custom
            action: snapshot
            stage: pre
            hookSourceID: 3f6c1b52-9a0e-4d7b-8c41-72e5d0a9b318
            appID: c2a94e07-5b13-4f68-a0d9-1e7b3c845f20
            matchingCriteria: [{ type: containerImage, value: '^postgres:' }]
            enabled: 'true'
            metadata: *metadataExample
        application/astra-executionHook: *executionHookBody
        application/astra-executionHook+json: *executionHookBody
    ExecutionHookCreated:
      description: The execution hook as it was stored.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Location: { $ref: '#/components/headers/Location' }
      content: *executionHookContent
    ExecutionHookList:
      description: The execution hooks that were asked for.
      content:
        application/json: &executionHookListBody
          schema: { $ref: '#/components/schemas/ExecutionHookList' }
          example:
            type: application/astra-executionHooks
            version: '1.3'
            items: [*executionHookExample]
            metadata: { count: 1 }
        application/astra-executionHooks: *executionHookListBody
        application/astra-executionHooks+json: *executionHookListBody
        application/astra-executionHook: *executionHookListBody
        application/astra-executionHook+json: *executionHookListBody

    ExecutionHookOverride:
      description: The override.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Last-Modified: { $ref: '#/components/headers/LastModified' }
      content: &executionHookOverrideContent
        application/json: &executionHookOverrideBody
          schema: { $ref: '#/components/schemas/ExecutionHookOverride' }
          example: &executionHookOverrideExample
            type: application/astra-executionHookOverride
            version: '1.0'
            id: d71c5e28-0f94-4b3a-8c65-e2a9b4f07d13
            executionHookID: 4a8f0d63-b1c7-5e92-a634-7d20c9e5f81b
            appID: c2a94e07-5b13-4f68-a0d9-1e7b3c845f20
            enabled: 'false'
            metadata: *metadataExample
        application/astra-executionHookOverride: *executionHookOverrideBody
        application/astra-executionHookOverride+json: *executionHookOverrideBody
    ExecutionHookOverrideCreated:
      description: The override as it was stored.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Location: { $ref: '#/components/headers/Location' }
      content: *executionHookOverrideContent
    ExecutionHookOverrideList:
      description: The overrides that were asked for.
      content:
        application/json: &executionHookOverrideListBody
          schema: { $ref: '#/components/schemas/ExecutionHookOverrideList' }
          example:
            type: application/astra-executionHookOverrides
            version: '1.0'
            items: [*executionHookOverrideExample]
            metadata: { count: 1 }
        application/astra-executionHookOverrides: *executionHookOverrideListBody
        application/astra-executionHookOverrides+json: *executionHookOverrideListBody
        application/astra-executionHookOverride: *executionHookOverrideListBody
        application/astra-executionHookOverride+json: *executionHookOverrideListBody

    HookRun:
      description: The run.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Last-Modified: { $ref: '#/components/headers/LastModified' }
      content: &hookRunContent
        application/json: &hookRunBody
          schema: { $ref: '#/components/schemas/HookRun' }
          example: &hookRunExample
            type: application/astra-hookRun
            version: '1.0'
            id: 3e6b1f94-a80c-4d27-95f3-c7d4028ab1e6
            appID: c2a94e07-5b13-4f68-a0d9-1e7b3c845f20
            action: snapshot
            command: take-snapshot
            host: backup-1
            userName: nightly
            state: succeeded
            steps: *hookRunStepsExample
            commandStatus: 0
            exitStatus: 0
            postHooksOwed: 'false'
            leaseSeconds: 30
            endTimestamp: '2024-03-05T09:14:19.803417Z'
            metadata: *metadataExample
        application/astra-hookRun: *hookRunBody
        application/astra-hookRun+json: *hookRunBody
    HookRunCreated:
      description: The run as it was stored.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Location: { $ref: '#/components/headers/Location' }
      content: *hookRunContent
    HookRunList:
      description: The runs that were asked for.
      content:
        application/json: &hookRunListBody
          schema: { $ref: '#/components/schemas/HookRunList' }
          example:
            type: application/astra-hookRuns
            version: '1.0'
            items: [*hookRunExample]
            metadata: { count: 1 }
        application/astra-hookRuns: *hookRunListBody
        application/astra-hookRuns+json: *hookRunListBody
        application/astra-hookRun: *hookRunListBody
        application/astra-hookRun+json: *hookRunListBody

    App:
      description: The app.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Last-Modified: { $ref: '#/components/headers/LastModified' }
      content: &appContent
        application/json: &appBody
          schema: { $ref: '#/components/schemas/App' }
          example: &appExample
            type: application/astra-app
            version: '2.2'
            id: c2a94e07-5b13-4f68-a0d9-1e7b3c845f20
            name: shop
            namespaceScopedResources: [{ namespace: shop, labelSelectors: [tier=database] }]
            namespaces: [shop]
            clusterID: 00000000-0000-0000-0000-000000000000
            clusterName: production
            state: ready
            stateDetails: []
            protectionState: none
            protectionStateDetails: []
            links: []
            metadata: *metadataExample
        application/astra-app: *appBody
        application/astra-app+json: *appBody
    AppCreated:
      description: The app as it was stored.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Location: { $ref: '#/components/headers/Location' }
      content: *appContent
    AppList:
      description: The apps that were asked for.
      content:
        application/json: &appListBody
          schema: { $ref: '#/components/schemas/AppList' }
          example:
            type: application/astra-apps
            version: '2.2'
            items: [*appExample]
            metadata: { count: 1 }
        application/astra-apps: *appListBody
        application/astra-apps+json: *appListBody
        application/astra-app: *appListBody
        application/astra-app+json: *appListBody

    Notification:
      description: The notification.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Last-Modified: { $ref: '#/components/headers/LastModified' }
      content: &notificationContent
        application/json: &notificationBody
          schema: { $ref: '#/components/schemas/Notification' }
          example: &notificationExample
            type: application/astra-notification
            version: '1.3'
            id: 6b0d8f34-27c9-4e15-b7a3-d94e1c062a85
            name: hook.run.failed
            summary: Hook flush-before-snapshot failed
            description: It exited with 1 in shop/db-0/postgres.
            severity: warning
            source: astra
            class: user
            correlationID: 7c19f5d0-8e4b-4a62-93d7-b25f6a0e4c81
            resourceID: c2a94e07-5b13-4f68-a0d9-1e7b3c845f20
            resourceType: application/astra-app
            additionalResourceIDs: []
            sequenceCount: 42
            eventTime: '2024-03-05T09:14:07Z'
            metadata: *metadataExample
        application/astra-notification: *notificationBody
        application/astra-notification+json: *notificationBody
    NotificationCreated:
      description: The notification as it was stored.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Location: { $ref: '#/components/headers/Location' }
      content: *notificationContent
    NotificationList:
      description: The notifications that were asked for.
      content:
        application/json: &notificationListBody
          schema: { $ref: '#/components/schemas/NotificationList' }
          example:
            type: application/astra-notifications
            version: '1.3'
            items: [*notificationExample]
            metadata: { count: 1 }
        application/astra-notifications: *notificationListBody
        application/astra-notifications+json: *notificationListBody
        application/astra-notification: *notificationListBody
        application/astra-notification+json: *notificationListBody

    UnreadNotification:
      description: The unread notification.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Last-Modified: { $ref: '#/components/headers/LastModified' }
      content:
        application/json: &unreadNotificationBody
          schema: { $ref: '#/components/schemas/UnreadNotification' }
          example: &unreadNotificationExample
            type: application/astra-unreadNotification
            version: '1.0'
            id: e58b2c91-73fa-4a04-9d6e-38c1f0b7a452
            notificationID: 6b0d8f34-27c9-4e15-b7a3-d94e1c062a85
            sequenceCount: 42
            severity: warning
            metadata: *metadataExample
        application/astra-unreadNotification: *unreadNotificationBody
        application/astra-unreadNotification+json: *unreadNotificationBody
    UnreadNotificationList:
      description: The unread notifications that were asked for.
      content:
        application/json: &unreadNotificationListBody
          schema: { $ref: '#/components/schemas/UnreadNotificationList' }
          example:
            type: application/astra-unreadNotifications
            version: '1.0'
            items: [*unreadNotificationExample]
            metadata: { count: 1 }
        application/astra-unreadNotifications: *unreadNotificationListBody
        application/astra-unreadNotifications+json: *unreadNotificationListBody
        application/astra-unreadNotification: *unreadNotificationListBody
        application/astra-unreadNotification+json: *unreadNotificationListBody

    Entitlement:
      description: The entitlement.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
        Last-Modified: { $ref: '#/components/headers/LastModified' }
      content:
        application/json: &entitlementBody
          schema: { $ref: '#/components/schemas/Entitlement' }
          example: &entitlementExample
            type: application/astra-entitlement
            version: '1.0'
            id: 0a47d9e2-c815-4b93-bf50-6e2a8d3c71f9
            entitlementType: clusters
            entitlementValue: '10'
            entitlementConsumption: '3'
            validUntilTimestamp: '2027-01-01T00:00:00.000000Z'
            metadata: *metadataExample
        application/astra-entitlement: *entitlementBody
        application/astra-entitlement+json: *entitlementBody
    EntitlementList:
      description: The entitlements that were asked for.
      content:
        application/json: &entitlementListBody
          schema: { $ref: '#/components/schemas/EntitlementList' }
          example:
            type: application/astra-entitlements
            version: '1.0'
            items: [*entitlementExample]
            metadata: { count: 1 }
        application/astra-entitlements: *entitlementListBody
        application/astra-entitlements+json: *entitlementListBody
        application/astra-entitlement: *entitlementListBody
        application/astra-entitlement+json: *entitlementListBody

    Updated:
      description: The change is stored.
      headers:
        ETag: { $ref: '#/components/headers/ETag' }
    Deleted:
      description: The resource is gone.

    BadRequest:
      description: A parameter, a header or the body is not valid.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: https://astra.netapp.io/problems/8
            title: Invalid JSON resource
            status: '400'
            detail: The body has 1 fault. Correct it and send the request again.
            correlationID: 7c19f5d0-8e4b-4a62-93d7-b25f6a0e4c81
            invalidFields: [{ name: 'matchingCriteria[1].value', reason: is required }]
    Unauthorized:
      description: The bearer token is missing, unknown or revoked.
      headers:
        WWW-Authenticate: { $ref: '#/components/headers/WWWAuthenticate' }
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: https://astra.netapp.io/problems/4
            title: Invalid bearer token
            status: '401'
            detail: The token is unknown or was revoked.
    Forbidden:
      description: The caller may not do this.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: https://astra.netapp.io/problems/11
            title: Operation not permitted
            status: '403'
            detail: A viewer cannot write.
    NotFound:
      description: The item, or the app or user in the path, does not exist.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: https://astra.netapp.io/problems/1
            title: Resource not found
            status: '404'
            detail: No hook source has this id.
    NotAcceptable:
      description: The response has no media type that `Accept` allows.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: https://astra.netapp.io/problems/32
            title: Unsupported content type
            status: '406'
            detail: Ask for application/json.
    Conflict:
      description: The write conflicts with what is stored.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: https://astra.netapp.io/problems/10
            title: JSON resource conflict
            status: '409'
            detail: Choose another name.
            invalidFields: [{ name: name, reason: is taken }]
    PreconditionFailed:
      description: A conditional header did not hold, and nothing was written.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: https://astra.netapp.io/problems/38
            title: Precondition not met
            status: '412'
            detail: The resource has changed. Read it again.
    TooLarge:
      description: The body is over 1 MiB.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: about:blank
            title: Payload Too Large
            status: '413'
            detail: The body is over 1048576 bytes.
    Unavailable:
      description: The server cannot answer now. Try again later.
      headers:
        Retry-After: { $ref: '#/components/headers/RetryAfter' }
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: https://astra.netapp.io/problems/41
            title: Service not ready
            status: '503'
            detail: The database does not answer.
    OtherProblem:
      description: Any other failure, such as a body that came too slowly or a fault in the server.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
          example:
            type: https://astra.netapp.io/problems/34
            title: Internal server error
            status: '500'
            detail: The server failed. Its log has the cause.

  schemas:
    # Parts of every resource

    Id:
      description: The resource's identifier, given at creation and never changed.
      type: string
      format: uuid
    Timestamp:
      description: An instant in UTC, to the microsecond.
      type: string
      format: date-time
      x-second-digits: 6
    Flag:
      description: A truth value, which this API sends as a string.
      type: string
      enum: ['true', 'false']
    Description:
      description: Free text for people. In an update, an empty string removes it.
      type: string
      maxLength: 511
    Label:
      description: A name with a value.
      type: object
      additionalProperties: false
      required: [name, value]
      properties:
        name: { type: string, maxLength: 317, description: The label's name. }
        value: { type: string, maxLength: 1023, description: The label's value. }
    Metadata:
      description: A resource's labels, and who wrote it when.
      type: object
      required: [labels, creationTimestamp, modificationTimestamp, createdBy]
      properties: &metadataFields
        labels:
          description: Labels of the users' choosing. In an update, an empty array removes them all.
          type: array
          maxItems: 100
          items: { $ref: '#/components/schemas/Label' }
        creationTimestamp:
          description: When the resource was created.
          allOf: [$ref: '#/components/schemas/Timestamp']
        modificationTimestamp:
          description: When the resource last changed.
          allOf: [$ref: '#/components/schemas/Timestamp']
        createdBy:
          description: The user who created the resource; the nil UUID for the system.
          type: string
          format: uuid
        modifiedBy:
          description: The user who last updated the resource, once one has.
          type: string
          format: uuid
    MetadataInput:
      description: Metadata in a request. Only `labels` is taken; the rest is ignored.
      type: object
      additionalProperties: false
      properties: *metadataFields

    # Hook sources

    HookSourceType:
      description: Marks a body as a hook source.
      type: string
      enum: [application/astra-hookSource]
      x-enum-varnames: [HookSource]
    HookSourceVersion:
      description: The version of the format. A resource keeps the one it was last written with.
      type: string
      enum: ['1.0']
      default: '1.0'
    SourceType:
      description: What kind of text a hook source holds.
      type: string
      enum: [script]
      default: script
    HookSourceCreate:
      description: A script to store.
      type: object
      additionalProperties: false
      required: [type, version, name, sourceType, source]
      properties: &hookSourceInputFields
        type: { $ref: '#/components/schemas/HookSourceType' }
        version: { $ref: '#/components/schemas/HookSourceVersion' }
        name:
          description: Unique among the account's hook sources.
          type: string
          minLength: 1
          maxLength: 63
        sourceType: { $ref: '#/components/schemas/SourceType' }
        source:
          description: >-
            The script in standard padded base64. Decoded, it is UTF-8 with no NUL and no carriage
            return. Responses leave it out when the script is private.
          type: string
          format: byte
          maxLength: 131072
          pattern: '^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$'
        private:
          description: >-
            Whether `source` is kept out of responses; `false` unless given on creation. Going back
            to `false` needs a new `source` in the same update.
          allOf: [$ref: '#/components/schemas/Flag']
        description: { $ref: '#/components/schemas/Description' }
        metadata: { $ref: '#/components/schemas/MetadataInput' }
    HookSourceUpdate:
      description: >-
        Changes to a hook source. A field left out keeps its value, and the body of a GET can be
        sent back. `id` and `preloaded` cannot change; the checksum is ignored.
      type: object
      additionalProperties: false
      required: [type, version]
      properties: &hookSourceFields
        id: { $ref: '#/components/schemas/Id' }
        <<: *hookSourceInputFields
        sourceMD5Checksum:
          description: The MD5 of the base64 text of `source`, not of the decoded script.
          type: string
          pattern: '^[0-9a-fA-F]{32}$'
        preloaded:
          description: Whether the script came with the installation, which makes it read-only.
          allOf: [$ref: '#/components/schemas/Flag']
    HookSource:
      description: A script that many hooks can share.
      type: object
      required: [type, version, id, name, sourceType, sourceMD5Checksum, private, preloaded, metadata]
      properties:
        <<: *hookSourceFields
        metadata: { $ref: '#/components/schemas/Metadata' }

    # Execution hooks

    ExecutionHookType:
      description: Marks a body as an execution hook.
      type: string
      enum: [application/astra-executionHook]
      x-enum-varnames: [ExecutionHook]
    ExecutionHookVersion:
      description: The version of the format. A resource keeps the one it was last written with.
      type: string
      enum: ['1.0', '1.1', '1.2', '1.3']
      default: '1.3'
    HookType:
      description: >-
        Who provides a hook. `netapp` hooks come only through import, are read-only, have no
        `appID` and apply to every app.
      type: string
      enum: [custom, netapp]
      default: custom
    Action:
      description: The operation on an app that a hook runs around.
      type: string
      enum: [snapshot, backup, restore, failover]
    Stage:
      description: Whether a hook runs before its action or after. `restore` and `failover` take only `post`.
      type: string
      enum: [pre, post]
    CriterionType:
      description: What a pattern is tried against. `podLabel` tries each label as `name=value`.
      type: string
      enum: [containerImage, containerName, podName, podLabel, namespaceName]
    MatchingCriterion:
      description: A test that a container must pass for a hook to run in it.
      type: object
      additionalProperties: false
      required: [type, value]
      properties:
        type: { $ref: '#/components/schemas/CriterionType' }
        value:
          description: A regular expression in RE2 syntax. It matches anywhere in the text unless anchored.
          type: string
          maxLength: 4096
    MatchingContainer:
      description: A running container that a hook matches.
      type: object
      additionalProperties: false
      properties:
        namespaceName: { type: string, description: The pod's namespace. }
        podName: { type: string, description: The pod's name. }
        podLabels:
          description: The pod's labels.
          type: array
          items: { $ref: '#/components/schemas/Label' }
        containerName: { type: string, description: The container's name within the pod. }
        containerImage: { type: string, description: The image that the container runs. }
    UnreadyReason:
      description: Why a pod is not ready. `starting` stands for any pod that is pending or fails its readiness check.
      type: string
      enum: [starting, terminating]
    UnreadyContainer:
      description: A container that passes a hook's criteria, in a pod that is not ready.
      type: object
      additionalProperties: false
      required: [namespaceName, podName, containerName, reason]
      properties:
        namespaceName: { type: string, description: The pod's namespace. }
        podName: { type: string, description: The pod's name. }
        containerName: { type: string, description: The container's name within the pod. }
        reason: { $ref: '#/components/schemas/UnreadyReason' }
    ExecutionHookCreate:
      description: An execution hook to store. A `custom` hook needs an `appID`.
      type: object
      additionalProperties: false
      required: [type, version, name, hookType, action, stage, hookSourceID]
      anyOf:
        - required: [appID]
        # Lets a `netapp` hook, which has no app, reach the rule that forbids it with 403.
        - properties: { hookType: { enum: [netapp] } }
          required: [hookType]
      properties: &executionHookInputFields
        type: { $ref: '#/components/schemas/ExecutionHookType' }
        version: { $ref: '#/components/schemas/ExecutionHookVersion' }
        name:
          description: Unique among all the account's hooks, whatever their app.
          type: string
          minLength: 1
          maxLength: 63
        hookType: { $ref: '#/components/schemas/HookType' }
        action: { $ref: '#/components/schemas/Action' }
        stage: { $ref: '#/components/schemas/Stage' }
        hookSourceID: { type: string, format: uuid, description: The hook source that holds the script. }
        appID: { type: string, format: uuid, description: The app in whose containers the script runs. }
        matchingCriteria:
          description: Tests that a container must all pass. With none, every container of the app matches.
          type: array
          maxItems: 10
          items: { $ref: '#/components/schemas/MatchingCriterion' }
        arguments:
          description: The script's arguments. In an update, an empty array removes them.
          type: array
          maxItems: 16
          items: { type: string, maxLength: 127 }
        timeoutSeconds:
          description: How long the script may take in one container. With none or 0, the run's limit holds.
          type: integer
          format: int64
          minimum: 0
          maximum: 86400
        enabled:
          description: Whether the hook runs; `true` unless given on creation.
          allOf: [$ref: '#/components/schemas/Flag']
        description: { $ref: '#/components/schemas/Description' }
        metadata: { $ref: '#/components/schemas/MetadataInput' }
    ExecutionHookUpdate:
      description: >-
        Changes to an execution hook. A field left out keeps its value, and the body of a GET can be
        sent back. `id` and `hookType` cannot change; the results of matching are ignored.
      type: object
      additionalProperties: false
      required: [type, version]
      properties: &executionHookFields
        id: { $ref: '#/components/schemas/Id' }
        <<: *executionHookInputFields
        matchingContainers:
          description: >-
            The containers that match now. Only a GET of one hook has it, and only when the server
            could see the pods: an empty array means that it looked and found none.
          type: array
          items: { $ref: '#/components/schemas/MatchingContainer' }
        matchingImages:
          description: The distinct images of `matchingContainers`, sorted.
          type: array
          maxItems: 4095
          items: { type: string, minLength: 1, maxLength: 255 }
        unreadyContainers:
          description: >-
            The containers that pass the criteria in pods that are starting or terminating. Those in
            running pods are in `matchingContainers` too. Only a GET with `withUnready` has it.
          type: array
          items: { $ref: '#/components/schemas/UnreadyContainer' }
    ExecutionHook:
      description: When and where a script runs.
      type: object
      required: [type, version, id, name, hookType, action, stage, hookSourceID, matchingCriteria, enabled, metadata]
      properties:
        <<: *executionHookFields
        metadata: { $ref: '#/components/schemas/Metadata' }

    # Execution hook overrides

    ExecutionHookOverrideType:
      description: Marks a body as an execution hook override.
      type: string
      enum: [application/astra-executionHookOverride]
      x-enum-varnames: [ExecutionHookOverride]
    ExecutionHookOverrideVersion:
      description: The version of the format. A resource keeps the one it was last written with.
      type: string
      enum: ['1.0']
      default: '1.0'
    ExecutionHookOverrideCreate:
      description: An override to store.
      type: object
      additionalProperties: false
      required: [type, version, executionHookID, enabled]
      properties: &executionHookOverrideInputFields
        type: { $ref: '#/components/schemas/ExecutionHookOverrideType' }
        version: { $ref: '#/components/schemas/ExecutionHookOverrideVersion' }
        executionHookID: { type: string, format: uuid, description: The `netapp` hook to switch. }
        appID: { type: string, format: uuid, description: The app in the path. A request may leave it out. }
        enabled:
          description: Whether the hook runs for this app, whatever its own `enabled` says.
          allOf: [$ref: '#/components/schemas/Flag']
        metadata: { $ref: '#/components/schemas/MetadataInput' }
    ExecutionHookOverrideUpdate:
      description: >-
        Changes to an override. A field left out keeps its value, and the body of a GET can be sent
        back. `id`, `executionHookID` and `appID` cannot change.
      type: object
      additionalProperties: false
      required: [type, version]
      properties: &executionHookOverrideFields
        id: { $ref: '#/components/schemas/Id' }
        <<: *executionHookOverrideInputFields
    ExecutionHookOverride:
      description: Switches a `netapp` hook off or on for one app.
      type: object
      required: [type, version, id, executionHookID, appID, enabled, metadata]
      properties:
        <<: *executionHookOverrideFields
        metadata: { $ref: '#/components/schemas/Metadata' }

    # Hook runs

    HookRunType:
      description: Marks a body as a hook run.
      type: string
      enum: [application/astra-hookRun]
      x-enum-varnames: [HookRun]
    HookRunVersion:
      description: The version of the format. A resource keeps the one it was last written with.
      type: string
      enum: ['1.0']
      default: '1.0'
    HookRunState:
      description: >-
        `succeeded` and `failed` follow from `exitStatus`. A run is `abandoned` when its lease lapsed
        before it reported one.
      type: string
      enum: [running, succeeded, failed, abandoned]
    HookRunOutcome:
      description: >-
        What came of a step. `notStarted` means that the container could not be reached, and
        `unmatched` that the hook had none to run in. A post hook is owed while it is `pending`,
        `running` or `notStarted`. One that `failed` is owed too if an earlier run owed it, or if it
        follows a snapshot or backup, unless that run's pre hooks all failed to start. A later
        success of the hook in the same container settles it.
      type: string
      enum: [pending, running, succeeded, failed, notStarted, unmatched, skipped]
    HookRunStep:
      description: One hook in one container, or a hook whose containers are not known.
      type: object
      additionalProperties: false
      required: [executionHookID, hookName, stage, hookSourceID, outcome]
      properties:
        executionHookID: { type: string, format: uuid, description: The hook. It may be gone by now. }
        hookName: { type: string, minLength: 1, maxLength: 63, description: The hook's name at the time. }
        stage: { $ref: '#/components/schemas/Stage' }
        hookSourceID: { type: string, format: uuid, description: The hook's script at the time. }
        arguments:
          description: The hook's arguments at the time.
          type: array
          maxItems: 16
          items: { type: string, maxLength: 127 }
        kubeContext: { type: string, maxLength: 1023, description: The kubeconfig context that the run was told to use. }
        namespaceName: { type: string, maxLength: 253, description: The pod's namespace. }
        podName: { type: string, maxLength: 253, description: The pod's name. }
        containerName: { type: string, maxLength: 253, description: The container's name within the pod. }
        outcome: { $ref: '#/components/schemas/HookRunOutcome' }
        exitCode:
          description: The script's exit code, if it was seen to end.
          type: integer
          format: int64
          minimum: 0
          maximum: 255
        milliseconds:
          description: How long the step took, with all its attempts.
          type: integer
          format: int64
          minimum: 0
        detail: { type: string, maxLength: 1023, description: Why the step did not succeed. }
        output: { type: string, maxLength: 1023, description: The end of what the script printed. }
        owedByRunID: { type: string, format: uuid, description: The earlier run that left this step undone. }
    HookRunCreate:
      description: A run to start.
      type: object
      additionalProperties: false
      required: [type, version]
      properties: &hookRunInputFields
        type: { $ref: '#/components/schemas/HookRunType' }
        version: { $ref: '#/components/schemas/HookRunVersion' }
        action:
          description: What the command does. A run without one runs the post hooks that are owed, and `triedHookID`.
          allOf: [$ref: '#/components/schemas/Action']
        command:
          description: The program that runs between the hooks, without its arguments, which may hold secrets.
          type: string
          maxLength: 255
        triedHookID: { type: string, format: uuid, description: 'The hook that the run tries alone, with no command.' }
        host: { type: string, maxLength: 255, description: The machine that the run is on. }
        parentRunID:
          description: >-
            The run whose command started this one, which then shares that run's lease. It is dropped
            unless that run is `running` in the same app.
          type: string
          format: uuid
        leaseSeconds:
          description: How long the lease lasts after each write; 30 if left out on creation.
          type: integer
          format: int64
          minimum: 1
          maximum: 45
        metadata: { $ref: '#/components/schemas/MetadataInput' }
    HookRunUpdate:
      description: >-
        A report on a run. A field left out keeps its value, and the body of a GET can be sent back.
        `id` and `appID` cannot change. `action`, `command`, `triedHookID`, `host`, `parentRunID` and
        the fields from `state` on are ignored.
      type: object
      additionalProperties: false
      required: [type, version]
      properties: &hookRunFields
        id: { $ref: '#/components/schemas/Id' }
        appID: { type: string, format: uuid, description: The app in the path. }
        <<: *hookRunInputFields
        steps:
          description: What the run has done and has yet to do, in order.
          type: array
          items: { $ref: '#/components/schemas/HookRunStep' }
        commandStatus:
          description: The command's exit status, once it has ended.
          type: integer
          format: int64
          minimum: 0
          maximum: 255
        exitStatus:
          description: The run's own exit status, which ends it.
          type: integer
          format: int64
          minimum: 0
          maximum: 255
        detail: { type: string, maxLength: 1023, description: Why the run was refused or failed. }
        state: { $ref: '#/components/schemas/HookRunState' }
        userName: { type: string, description: The name of the user in `metadata.createdBy`. }
        postHooksOwed:
          description: Whether the run is over, and left post hooks that no other run has taken over.
          allOf: [$ref: '#/components/schemas/Flag']
        frozenSinceTimestamp:
          description: >-
            Since when the app may be frozen, by this run or those that it took over from. Only a run
            that has post hooks yet to succeed has it.
          allOf: [$ref: '#/components/schemas/Timestamp']
        leaseExpiryTimestamp:
          description: When the lease lapses unless it is renewed. Only a `running` run has it.
          allOf: [$ref: '#/components/schemas/Timestamp']
        endTimestamp:
          description: When the run ended or its lease lapsed.
          allOf: [$ref: '#/components/schemas/Timestamp']
        takenOverByRunID:
          description: The run that came after this one was abandoned or left post hooks, and took those over.
          type: string
          format: uuid
        thawedByRunID:
          description: Another run, whose post hooks ran before this run's command had ended.
          type: string
          format: uuid
    HookRun:
      description: One run of an app's hooks around a command.
      type: object
      required: [type, version, id, appID, leaseSeconds, steps, state, postHooksOwed, metadata]
      properties:
        <<: *hookRunFields
        metadata: { $ref: '#/components/schemas/Metadata' }

    # Apps

    AppType:
      description: Marks a body as an app.
      type: string
      enum: [application/astra-app]
      x-enum-varnames: [App]
    AppVersion:
      description: The version of the format. A resource keeps the one it was last written with.
      type: string
      enum: ['2.0', '2.1', '2.2']
      default: '2.2'
    AppState:
      description: Whether an app can be used.
      type: string
      enum: [ready]
      default: ready
    ProtectionState:
      description: How well snapshots and backups cover an app. This server keeps none.
      type: string
      enum: [none]
    NamespaceScope:
      description: The pods of one namespace that belong to an app.
      type: object
      additionalProperties: false
      required: [namespace]
      properties:
        namespace:
          description: The name of a Kubernetes namespace.
          type: string
          minLength: 1
          maxLength: 63
          pattern: '^[a-z0-9]([-a-z0-9]*[a-z0-9])?$'
        labelSelectors:
          description: >-
            Kubernetes label selectors, of which a pod must pass one. With none, every pod belongs,
            and responses have an empty array.
          type: array
          maxItems: 64
          items: { type: string, maxLength: 4096 }
    AppCreate:
      description: An app to store.
      type: object
      additionalProperties: false
      required: [type, version, name, namespaceScopedResources]
      properties: &appInputFields
        type: { $ref: '#/components/schemas/AppType' }
        version: { $ref: '#/components/schemas/AppVersion' }
        name:
          description: Unique among the account's apps.
          type: string
          minLength: 1
          maxLength: 63
        namespaceScopedResources:
          description: Where the app's pods are.
          type: array
          minItems: 1
          maxItems: 256
          items: { $ref: '#/components/schemas/NamespaceScope' }
        clusterID:
          description: The app's cluster, kept as given; the nil UUID if none was.
          type: string
          format: uuid
        metadata: { $ref: '#/components/schemas/MetadataInput' }
    AppUpdate:
      description: >-
        Changes to an app. A field left out keeps its value, and the body of a GET can be sent back.
        `id` cannot change; the fields that the server derives, from `namespaces` on, are ignored.
      type: object
      additionalProperties: false
      required: [type, version]
      properties: &appFields
        id: { $ref: '#/components/schemas/Id' }
        <<: *appInputFields
        namespaces:
          description: The distinct namespaces of `namespaceScopedResources`.
          type: array
          items: { type: string }
        clusterName: { type: string, description: The name that the server was given for its cluster. }
        state: { $ref: '#/components/schemas/AppState' }
        stateDetails:
          description: Why the app is in its `state`. Always empty here.
          type: array
          items: { type: object }
        protectionState: { $ref: '#/components/schemas/ProtectionState' }
        protectionStateDetails:
          description: Why the app is in its `protectionState`. Always empty here.
          type: array
          items: { type: object }
        links:
          description: Related resources. Always empty here.
          type: array
          items: { type: object }
    App:
      description: >-
        The pods that hooks apply to. Only an app that release 0.1.0 wrote last lacks the optional
        fields.
      type: object
      required: [type, version, id, name, namespaceScopedResources, namespaces, clusterID, clusterName, state, metadata]
      properties:
        <<: *appFields
        metadata: { $ref: '#/components/schemas/Metadata' }

    # Notifications

    NotificationType:
      description: Marks a body as a notification.
      type: string
      enum: [application/astra-notification]
      x-enum-varnames: [Notification]
    NotificationVersion:
      description: The version of the format. A resource keeps the one it was last written with.
      type: string
      enum: ['1.3']
      default: '1.3'
    Severity:
      description: How much attention a notification needs.
      type: string
      enum: [cleared, indeterminate, informational, warning, critical]
    NotificationClass:
      description: >-
        What a notification is about. Unless given, it is `user` for one that is posted and `system`
        for the server's own.
      type: string
      enum: [system, user, security]
    SequenceCount:
      description: The notification's place in a sequence that rises within the account.
      type: integer
      format: int64
    NotificationCreate:
      description: A notification to raise.
      type: object
      additionalProperties: false
      required: [type, version, name, summary, description, severity]
      properties: &notificationInputFields
        type: { $ref: '#/components/schemas/NotificationType' }
        version: { $ref: '#/components/schemas/NotificationVersion' }
        name:
          description: The kind of event, as dotted lower-case words such as `hook.run.failed`.
          type: string
          maxLength: 127
          pattern: '^[a-z][a-z0-9]*(\.[a-z][a-z0-9]*)+$'
        summary: { type: string, minLength: 3, maxLength: 79, description: One line on what happened. }
        description: { type: string, minLength: 3, maxLength: 1023, description: What happened in full. }
        severity: { $ref: '#/components/schemas/Severity' }
        resourceID:
          description: The resource that the event concerns; the account unless given.
          type: string
          format: uuid
        resourceType:
          description: The `type` of that resource; `application/astra-account` unless given.
          type: string
          maxLength: 255
        additionalResourceIDs:
          description: Further resources that the event concerns; empty unless given.
          type: array
          maxItems: 256
          items: { type: string, format: uuid }
        source:
          description: The program that noticed the event; `astra` unless given.
          type: string
          minLength: 1
          maxLength: 19
          pattern: '^[a-z-]+$'
        class: { $ref: '#/components/schemas/NotificationClass' }
        correlationID:
          description: Ties related events together; unless given, the id of the request that raised this one.
          type: string
          format: uuid
        metadata: { $ref: '#/components/schemas/MetadataInput' }
    Notification:
      description: >-
        An event that the users of an account should know of. Only one that release 0.1.0 raised
        lacks the optional fields.
      type: object
      required: [type, version, id, name, summary, description, severity, sequenceCount, eventTime, metadata]
      properties:
        id: { $ref: '#/components/schemas/Id' }
        <<: *notificationInputFields
        sequenceCount: { $ref: '#/components/schemas/SequenceCount' }
        eventTime:
          description: When the event happened, in whole seconds, as some clients cannot read a fraction.
          type: string
          format: date-time
          x-second-digits: 0
        metadata: { $ref: '#/components/schemas/Metadata' }

    UnreadNotificationType:
      description: Marks a body as an unread notification.
      type: string
      enum: [application/astra-unreadNotification]
      x-enum-varnames: [UnreadNotification]
    UnreadNotificationVersion:
      description: The version of the format. A resource keeps the one it was last written with.
      type: string
      enum: ['1.0']
      default: '1.0'
    UnreadNotification:
      description: A notification that one user has yet to read.
      type: object
      required: [type, version, id, notificationID, sequenceCount, severity, metadata]
      properties:
        type: { $ref: '#/components/schemas/UnreadNotificationType' }
        version: { $ref: '#/components/schemas/UnreadNotificationVersion' }
        id: { $ref: '#/components/schemas/Id' }
        notificationID: { type: string, format: uuid, description: The notification that is unread. }
        sequenceCount: { $ref: '#/components/schemas/SequenceCount' }
        severity: { $ref: '#/components/schemas/Severity' }
        metadata: { $ref: '#/components/schemas/Metadata' }

    # Entitlements

    EntitlementType:
      description: Marks a body as an entitlement.
      type: string
      enum: [application/astra-entitlement]
      x-enum-varnames: [Entitlement]
    EntitlementVersion:
      description: The version of the format. A resource keeps the one it was last written with.
      type: string
      enum: ['1.0']
      default: '1.0'
    Entitlement:
      description: Something that a licence or subscription enables.
      type: object
      required: [type, version, id, entitlementType, entitlementValue, metadata]
      properties:
        type: { $ref: '#/components/schemas/EntitlementType' }
        version: { $ref: '#/components/schemas/EntitlementVersion' }
        id: { $ref: '#/components/schemas/Id' }
        entitlementType: { type: string, maxLength: 1023, description: What is enabled or counted. }
        entitlementValue: { type: string, maxLength: 1023, description: How much of it is granted. }
        entitlementConsumption: { type: string, maxLength: 1023, description: How much of it is in use. }
        allocation: { type: string, maxLength: 1023, description: What the grant is allotted to. }
        product: { type: string, maxLength: 1023, description: The product that the grant is for. }
        productVersion: { type: string, maxLength: 1023, description: The version of that product. }
        sourceLicense: { type: string, format: uuid, description: The licence that grants it. }
        sourceSubscription: { type: string, format: uuid, description: The subscription that grants it. }
        validFromTimestamp:
          description: When the grant begins.
          allOf: [$ref: '#/components/schemas/Timestamp']
        validUntilTimestamp:
          description: When the grant ends.
          allOf: [$ref: '#/components/schemas/Timestamp']
        metadata: { $ref: '#/components/schemas/Metadata' }

    # Lists

    Row:
      description: The fields of one item that `include` named, in that order; `null` for an absent one.
      type: array
      items: { nullable: true }
    PageToken:
      description: Where a list resumes. A page has one only while items remain.
      type: string
      pattern: '^([A-Za-z0-9]{4})+$'
    ListMetadata:
      description: What a list says of itself.
      type: object
      properties:
        count:
          description: How many items pass the filter, on all pages. Present when asked for.
          type: integer
          format: int64
          minimum: 0
        continue: { $ref: '#/components/schemas/PageToken' }
        <<: *metadataFields
    HookSourceList:
      description: One page of hook sources, or all of them when there was no `limit`.
      type: object
      required: [items, metadata]
      properties:
        type: { type: string, description: The list's media type., example: application/astra-hookSources }
        version: { $ref: '#/components/schemas/HookSourceVersion' }
        items:
          description: The hook sources, in the order that was asked for.
          type: array
          items: { $ref: '#/components/schemas/HookSourceItem' }
        metadata: { $ref: '#/components/schemas/ListMetadata' }
    HookSourceItem:
      description: A whole hook source, or the fields of one that `include` named.
      oneOf:
        - $ref: '#/components/schemas/HookSource'
        - $ref: '#/components/schemas/Row'
    ExecutionHookList:
      description: One page of execution hooks, or all of them when there was no `limit`.
      type: object
      required: [items, metadata]
      properties:
        type: { type: string, description: The list's media type., example: application/astra-executionHooks }
        version: { $ref: '#/components/schemas/ExecutionHookVersion' }
        items:
          description: The execution hooks, in the order that was asked for.
          type: array
          items: { $ref: '#/components/schemas/ExecutionHookItem' }
        metadata: { $ref: '#/components/schemas/ListMetadata' }
    ExecutionHookItem:
      description: A whole execution hook, or the fields of one that `include` named.
      oneOf:
        - $ref: '#/components/schemas/ExecutionHook'
        - $ref: '#/components/schemas/Row'
    ExecutionHookOverrideList:
      description: One page of overrides, or all of them when there was no `limit`.
      type: object
      required: [items, metadata]
      properties:
        type: { type: string, description: The list's media type., example: application/astra-executionHookOverrides }
        version: { $ref: '#/components/schemas/ExecutionHookOverrideVersion' }
        items:
          description: The overrides, in the order that was asked for.
          type: array
          items: { $ref: '#/components/schemas/ExecutionHookOverrideItem' }
        metadata: { $ref: '#/components/schemas/ListMetadata' }
    ExecutionHookOverrideItem:
      description: A whole override, or the fields of one that `include` named.
      oneOf:
        - $ref: '#/components/schemas/ExecutionHookOverride'
        - $ref: '#/components/schemas/Row'
    HookRunList:
      description: One page of runs, or all of them when there was no `limit`.
      type: object
      required: [items, metadata]
      properties:
        type: { type: string, description: The list's media type., example: application/astra-hookRuns }
        version: { $ref: '#/components/schemas/HookRunVersion' }
        items:
          description: The runs, in the order that was asked for.
          type: array
          items: { $ref: '#/components/schemas/HookRunItem' }
        metadata: { $ref: '#/components/schemas/ListMetadata' }
    HookRunItem:
      description: A whole run, or the fields of one that `include` named.
      oneOf:
        - $ref: '#/components/schemas/HookRun'
        - $ref: '#/components/schemas/Row'
    AppList:
      description: One page of apps, or all of them when there was no `limit`.
      type: object
      required: [items, metadata]
      properties:
        type: { type: string, description: The list's media type., example: application/astra-apps }
        version: { $ref: '#/components/schemas/AppVersion' }
        items:
          description: The apps, in the order that was asked for.
          type: array
          items: { $ref: '#/components/schemas/AppItem' }
        metadata: { $ref: '#/components/schemas/ListMetadata' }
    AppItem:
      description: A whole app, or the fields of one that `include` named.
      oneOf:
        - $ref: '#/components/schemas/App'
        - $ref: '#/components/schemas/Row'
    NotificationList:
      description: One page of notifications, or all of them when there was no `limit`.
      type: object
      required: [items, metadata]
      properties:
        type: { type: string, description: The list's media type., example: application/astra-notifications }
        version: { $ref: '#/components/schemas/NotificationVersion' }
        items:
          description: The notifications, in the order that was asked for.
          type: array
          items: { $ref: '#/components/schemas/NotificationItem' }
        metadata: { $ref: '#/components/schemas/ListMetadata' }
    NotificationItem:
      description: A whole notification, or the fields of one that `include` named.
      oneOf:
        - $ref: '#/components/schemas/Notification'
        - $ref: '#/components/schemas/Row'
    UnreadNotificationList:
      description: One page of unread notifications, or all of them when there was no `limit`.
      type: object
      required: [items, metadata]
      properties:
        type: { type: string, description: The list's media type., example: application/astra-unreadNotifications }
        version: { $ref: '#/components/schemas/UnreadNotificationVersion' }
        items:
          description: The unread notifications, in the order that was asked for.
          type: array
          items: { $ref: '#/components/schemas/UnreadNotificationItem' }
        metadata: { $ref: '#/components/schemas/ListMetadata' }
    UnreadNotificationItem:
      description: A whole unread notification, or the fields of one that `include` named.
      oneOf:
        - $ref: '#/components/schemas/UnreadNotification'
        - $ref: '#/components/schemas/Row'
    EntitlementList:
      description: One page of entitlements, or all of them when there was no `limit`.
      type: object
      required: [items, metadata]
      properties:
        type: { type: string, description: The list's media type., example: application/astra-entitlements }
        version: { $ref: '#/components/schemas/EntitlementVersion' }
        items:
          description: The entitlements, in the order that was asked for.
          type: array
          items: { $ref: '#/components/schemas/EntitlementItem' }
        metadata: { $ref: '#/components/schemas/ListMetadata' }
    EntitlementItem:
      description: A whole entitlement, or the fields of one that `include` named.
      oneOf:
        - $ref: '#/components/schemas/Entitlement'
        - $ref: '#/components/schemas/Row'

    # Errors

    ProblemDetails:
      description: Why a request failed.
      type: object
      required: [type, title, status]
      properties:
        type: { type: string, description: A URI that names the kind of problem. }
        title: { type: string, description: The kind of problem in a few words. }
        status: { type: string, pattern: '^[45][0-9]{2}$', description: The HTTP status. }
        detail: { type: string, description: 'What was wrong with this request, and what to do.' }
        correlationID: { type: string, format: uuid, description: Finds this request in the server's log. }
        invalidParams:
          description: Every faulty parameter or header.
          type: array
          items: { $ref: '#/components/schemas/Fault' }
        invalidFields:
          description: Every faulty field of the body.
          type: array
          items: { $ref: '#/components/schemas/Fault' }
    Fault:
      description: One thing that is wrong with a request.
      type: object
      required: [name, reason]
      properties:
        name: { type: string, description: "The parameter's name, or the field's path such as `matchingCriteria[1].value`." }
        reason: { type: string, description: What is wrong with it. }

x-max-body-bytes: 1048576

x-problems:
  schema: { $ref: '#/components/schemas/ProblemDetails' }
  correlationField: correlationID
  # What the server stubs answer when they refuse a request on their own.
  refusals:
    missingCredentials: missingBearerToken
    invalidQuery: invalidQueryParameters
    unknownQuery: unsupportedQueryParameters
    invalidHeader: invalidHeaders
    unsupportedMediaType: invalidHeaders
    notAcceptable: unsupportedContentType
    malformedBody: invalidJsonPayload
    invalidBody: schemaViolation
    overloaded: serviceNotReady
    internal: internalServerError
  types:
    resourceNotFound:
      type: https://astra.netapp.io/problems/1
      status: 404
      title: Resource not found
      description: There is no such item, or its id is no UUID.
    collectionNotFound:
      type: https://astra.netapp.io/problems/2
      status: 404
      title: Collection not found
      description: The app or user in the path does not exist.
    missingBearerToken:
      type: https://astra.netapp.io/problems/3
      status: 401
      title: Missing bearer token
      description: The request has no bearer token.
    invalidBearerToken:
      type: https://astra.netapp.io/problems/4
      status: 401
      title: Invalid bearer token
      description: The token is unknown or was revoked.
    invalidQueryParameters:
      type: https://astra.netapp.io/problems/5
      status: 400
      title: Invalid query parameters
      description: A query parameter has a bad value.
      faults: invalidParams
    unsupportedQueryParameters:
      type: https://astra.netapp.io/problems/6
      status: 400
      title: Query parameters not supported
      description: The operation has no such query parameter.
      faults: invalidParams
    invalidJsonPayload:
      type: https://astra.netapp.io/problems/7
      status: 400
      title: Invalid JSON payload
      description: The body is not JSON.
    schemaViolation:
      type: https://astra.netapp.io/problems/8
      status: 400
      title: Invalid JSON resource
      description: The body breaks its schema.
      faults: invalidFields
    ruleViolation:
      type: https://astra.netapp.io/problems/9
      status: 400
      title: Invalid JSON resource
      description: The body breaks a rule that no schema states, such as an unknown reference.
      faults: invalidFields
    resourceConflict:
      type: https://astra.netapp.io/problems/10
      status: 409
      title: JSON resource conflict
      description: A name is taken, a fixed field would change, or a script is in use.
      faults: invalidFields
    operationNotPermitted:
      type: https://astra.netapp.io/problems/11
      status: 403
      title: Operation not permitted
      description: The caller's role, user or account does not allow this, or the resource is read-only.
    invalidHeaders:
      type: https://astra.netapp.io/problems/12
      status: 400
      title: Invalid headers
      description: A header has a bad value, such as a form `Content-Type`.
      faults: invalidParams
    unsupportedContentType:
      type: https://astra.netapp.io/problems/32
      status: 406
      title: Unsupported content type
      description: '`Accept` allows none of the media types of the response.'
    internalServerError:
      type: https://astra.netapp.io/problems/34
      status: 500
      title: Internal server error
      description: The server failed; its log has the cause under the `correlationID`.
    preconditionNotMet:
      type: https://astra.netapp.io/problems/38
      status: 412
      title: Precondition not met
      description: The resource is not in the state that a conditional header asked for.
    serviceNotReady:
      type: https://astra.netapp.io/problems/41
      status: 503
      title: Service not ready
      description: The database is away or full, or the server is overloaded.
